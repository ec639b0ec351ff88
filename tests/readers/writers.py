"""Files as labs' equipment lays them out, written from averages × samples in microvolts."""

import struct

import numpy as np

PERIOD = 40.96


def table(*rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def levels_of(waves):
    return [80 - 10 * (index % 8) for index in range(len(waves))]


def arf(waves, groups=(("007", "CBA", "Left Ear"),), variable="Level", channels=(1,), delay=0.0):
    """Each group holds all of the waves, in each channel. The first record has two cursors."""
    head, body, starts, places = bytearray(8811), bytearray(), [], []
    for subject, *references in groups:
        group = bytearray(626)
        struct.pack_into("<2h", group, 2, len(starts), len(waves) * len(channels))
        struct.pack_into("16s16s16s", group, 6, *(t.encode() for t in (subject, *references)))
        names = ["Freq", variable, *["." * 10] * 8]
        struct.pack_into("15s" * 10, group, 320, *(name.encode() for name in names))
        struct.pack_into("5s5s", group, 470, b"Hz", b"dB")
        places.append(len(head) + len(body))
        body += group
        for wave, level in zip(waves, levels_of(waves), strict=True):
            for channel in channels:
                record = bytearray(462)
                struct.pack_into("<BxH3f", record, 16, channel, len(wave), delay, 10, PERIOD)
                struct.pack_into("<h", record, 42, 512)
                struct.pack_into("<2f", record, 62, 8000, level)
                marks = [] if starts else [(1.5, b"I"), (2.25, b"N 1")]
                for index, (time, name) in enumerate([*marks, *[(-1, b"")] * 10][:10]):
                    struct.pack_into("<ff20s", record, 102 + 36 * index, time, 0, name)
                starts.append(len(head) + len(body))
                body += record + (channel * wave * 1e-6).astype("<f4").tobytes()
    struct.pack_into(f"<3h{len(places)}i", head, 0, 1, len(places), len(starts), *places)
    struct.pack_into(f"<{len(starts)}i", head, 806, *starts)
    return bytes(head + body)


def biosig_csv(waves, variable="Level(dB)"):
    names = ["SGI", "Rec No.", "Time", "No. Avgs", "Chan", "Sub. ID", "Sub. Ref-1", "Sub. Ref-2"]
    names += ["Freq(Hz)", variable, "..........()", "..........()", "", "T1(ms)", "V1(uv)"]
    names += ["Samp. Per.", "No. Samps.", "Data(uv)...", *range(waves.shape[1])]
    rows = []
    for i, (wave, level) in enumerate(zip(waves, levels_of(waves), strict=True)):
        facts = [i, i, f"10:{i % 60:02}:00", 512, 1, "007", "Left", "CBA", 8000, level, 0, 0, ""]
        rows.append([*facts, 0 if i else 1.5, 0, PERIOD, len(wave), "", *wave, ""])
    return table(names, *rows)


def _columns(*columns):
    return "".join("\t".join(f"{x:10.6f}" for x in row) + "\n" for row in np.vstack(columns).T)


def epl(waves, frequency="8.00", levels=None, averages=None):
    levels = ";".join(map(str, levels or levels_of(waves)))
    return (
        ":RUN-1\tLEVEL SWEEP\tTEMP:NaN\n"
        f":SW EAR: L\tSW FREQ: {frequency}\t# AVERAGES: 512\tSAMPLE (µsec): {PERIOD}\t\n"
        + (f":Avgs: {averages}\n" if averages else "")
        + f":NOTES-\n:LEVELS:{levels};\n:DATA\n{_columns(np.c_[waves, 9 * waves[:, ::-1]])}"
    )


def epl_fast(waves):
    levels, times = levels_of(waves), np.arange(waves.shape[1]) * PERIOD / 1e3
    names = [f"{kind}_{level}" for kind in ("Neural", "CM") for level in levels]
    return (
        f"[FAST ABR]\nFrequency (kHz)=8\nLevels={';'.join(map(str, levels))}\n"
        f"Avgs={';'.join(['512'] * len(levels))}\nStimulus.Destination=Left ear\n"
        f"Stimulus.Fs (Hz)=100000\nResponse.Fs (Hz)={1e6 / PERIOD}\n[DATA]\n"
        + "\t".join(["Time (ms)", *names])
        + f"\n{_columns(times, waves, 9 * waves)}"
    )


def psi(waves, frequency=8000):
    count, times = len(waves), np.arange(waves.shape[1]) * PERIOD / 1e6
    top = [["frequency", *[frequency] * count], ["level", *levels_of(waves)]]
    top += [["epoch_n", *[512] * count], ["time", *[""] * count]]
    return table(*top, *np.vstack([times, waves * 1e-6]).round(12).T)


def columns(waves, heading="8kHz{}dB (uV)"):
    times = np.round(np.arange(waves.shape[1]) * PERIOD / 1e3, 5)
    names = [heading.format(level) for level in levels_of(waves)]
    return table(["Time (ms)", *names], *np.vstack([times, waves]).T)


def eclipse(waves, level=80):
    """The first two waves are the ipsilateral buffers, and their negatives the contralateral."""
    counts = np.rint(waves[:2] * 1e-6 * 10 ** (92 / 20) * 32768 / 1.6).astype(int)
    buffers = "".join(
        f"<{side}_{name}_Raw>\n"
        + "".join(f"<Value>{value}</Value>\n" for value in [*sign * row, 0, 0, 0])
        + f"</{side}_{name}_Raw>\n"
        for side, sign in (("IPSI", 1), ("Contra", -1))
        for name, row in zip("AB", counts, strict=True)
    )
    facts = {"DayOfBirth": "1999-12-31", "PatientID": "Hidden-ID", "Examiner": "Hidden-Name"}
    facts |= {"StimuliType": "Click", "StimulusPolarity": "Alternate", "Gain": "92 dB"}
    facts |= {"NumberOfMeasurements": 4000, "PrestimulusSamples": 30}
    facts |= {"NumberOfStoredSamples": waves.shape[1]}
    return (
        '<?xml version="1.0" encoding="utf-8"?>\n<EPxxWaveforms xmlns="urn:example">\n'
        f'<Waveform Intensity="{level}" SoundLevelPrefix="HL" StimuliSide="Left" '
        'SampleRate="30000">\n'
        + "".join(f"<{name}>{text}</{name}>\n" for name, text in facts.items())
        + f"<Response>\n{buffers}</Response>\n</Waveform>\n</EPxxWaveforms>\n"
    )


def biosig_text(waves, subject="007"):
    return f"ABR Group Header ===\nRecords: {len(waves)}\nSubject ID: {subject}\n" + "".join(
        f"Record Number: {i}\nAqu. Duration: {len(wave) * PERIOD / 1e3} ms\n"
        f"No. Points: {len(wave)}\nNo. Averages: 512\nVariables:\nFreq = 8000 Hz\n"
        f"Level = {level} dB\n" + "".join(f"{x * 1e-6:.6g}\n" for x in wave)
        for i, (wave, level) in enumerate(zip(waves, levels_of(waves), strict=True))
    )


def ihs(waves):
    facts = {"Ear:": "L", "Intensity:": 30, "Sweeps:": 500, "Smp Period:": 50, "Zero Position:": 1}
    records = len(waves) // 2
    header = [[name, *[value, *[""] * 5] * records] for name, value in facts.items()]
    names = [f"{n}{u}:" for n in ("Average", "Buffer1", "Buffer2") for u in ("", "(uV)")]
    rows = [
        [i, *(cell for a, b in x.reshape(-1, 2) for cell in (0, 0, 0, a, 0, b))]
        for i, x in enumerate(waves.T, 1)
    ]
    return table(*header, ["Data Pnt:", *names * records], *rows)


def rows(waves):
    times = [f"{i * PERIOD / 1e3:.5f} ms" for i in range(waves.shape[1])]
    body = (["007", 8000, level, *w] for level, w in zip(levels_of(waves), waves, strict=True))
    return table(["Mouse", "Freq (Hz)", "Level (dB SPL)", *times], *body)


def long(waves):
    series = zip(levels_of(waves), waves, strict=True)
    body = ([level, i / 10, x] for level, wave in series for i, x in enumerate(wave))
    return table(["Ear: left"], ["level", "time_ms", "uV"], *body)


def continuous(waves):
    body = ([f"{i / 5000:.4f}", x, int(i % 50 == 9)] for i, x in enumerate(waves.ravel()))
    return table(["Time (s)", "Cz (uV)", "Trigger"], *body)


def events(waves):
    body = ([f"{i / 100:.4f}", 0, 50 * i, 1 + i % 2, "click"] for i in range(waves.size // 50))
    return table(["onset", "duration", "sample", "value", "trial_type"], *body)


AVERAGES = (arf, biosig_csv, epl, epl_fast, psi, columns, biosig_text)
ALL = (*AVERAGES, eclipse, ihs, rows, long, continuous, events)


def content(write, waves, **options):
    written = write(waves, **options)
    return written if isinstance(written, bytes) else written.encode()
