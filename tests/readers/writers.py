"""Files as labs' equipment lays them out, written from averages × samples in microvolts."""

import io
import re
import struct

import edfio
import mne
import numpy as np
import openpyxl
import scipy.io

PERIOD = 40.96
_NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?(e-?\d+)?")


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


def epl_custom(waves, frequency=8):
    levels, tabs = levels_of(waves), "\t" * (len(waves) - 1)
    top = ["[CUSTOM ABR]", f"Levels={';'.join(map(str, sorted(levels)))};", "[Params]"]
    top += [f"Stimulus.Frequency (kHz)={frequency}", f"Response.Fs (Hz)={1e6 / PERIOD}", "[DATA]"]
    top = [line + tabs for line in top] + ["\t".join(map(str, levels))]
    return "\n".join([*top, _columns(waves)])


def sections(waves, frequency=8000):
    """A calibration, a check of the heartbeat, and the waves."""

    def trace(number, name, info, values):
        lines = [f"[Trace_{number}]", f"TraceName = 007 {name}", "Counts = 6, 512, 1"]
        lines += ["StimInfo_1 = 0, 5, 1, , 0", f"TraceInfo = {info}"]
        for part, start in enumerate(range(0, len(values), 25), 1):
            lines.append(f"TraceData_{part} = {', '.join(map(str, values[start : start + 25]))}")
        return "\n".join(lines) + "\n\n"

    info = f"T, uV / sweep, {waves.shape[1]}, 0, {PERIOD / 1e3:.6E}"
    traces = [("Cal, 1000, 5", "F, dB, 9, 500, 500", range(9)), ("ABR, 42001, 0", info, waves[0])]
    series = zip(levels_of(waves), waves, strict=True)
    traces += [(f"ABR, {frequency}, {level}", info, wave) for level, wave in series]
    top = "[ExperimentInfo]\nAnimal ID = 007\nExperimenter Name = Hidden-Name\n\n"
    return top + "".join(trace(number, *each) for number, each in enumerate(traces, 1))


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


def workbook(text, mark=",", merge=()):
    """A table's text as a spreadsheet opens and saves it."""
    book, file = openpyxl.Workbook(), io.BytesIO()
    for line in text.splitlines():
        cells = (cell.strip() for cell in line.split(mark))
        book.active.append([float(c) if _NUMBER.fullmatch(c) else c or None for c in cells])
    for cells in merge:
        book.active.merge_cells(cells)
    book.save(file)
    return file.getvalue()


def xdf(data, times, channels, markers, stamps, marker_rate=0):
    """``channels`` holds each one's label, unit and type. Markers are all texts or all numbers."""

    def chunk(tag, stream, content):
        body = struct.pack("<H", tag) + (struct.pack("<I", stream) if stream else b"") + content
        return struct.pack("<BI", 4, len(body)) + body

    def stream(number, name, count, rate, kind, stamps, values, desc=""):
        tags = {"name": name, "type": name, "channel_count": count, "nominal_srate": rate}
        header = "".join(f"<{k}>{v}</{k}>" for k, v in (tags | {"channel_format": kind}).items())
        rows = [struct.pack("<Bd", 8, t) + v for t, v in zip(stamps, values, strict=True)]
        return (
            chunk(2, number, f"<info>{header}{desc}</info>".encode())
            + chunk(3, number, struct.pack("<BI", 4, len(rows)) + b"".join(rows))
            + chunk(4, number, struct.pack("<dd", 1000, 0))
            + chunk(6, number, b"<info/>")
        )

    entry = "<channel><label>{}</label><unit>{}</unit><type>{}</type></channel>"
    desc = f"<desc><channels>{''.join(entry.format(*each) for each in channels)}</channels></desc>"
    if isinstance(markers[0], str):
        kind, codes = "string", [bytes([1, len(text)]) + text.encode() for text in markers]
    else:
        kind, codes = "int32", [struct.pack("<i", code) for code in markers]
    return (
        b"XDF:"
        + chunk(1, 0, b"<info><version>1.0</version></info>")
        + stream(1, "EEG", len(data), 1000, "double64", times, map(bytes, data.T.copy()), desc)
        + stream(2, "Markers", 1, marker_rate, kind, stamps, codes)
    )


def signal(path, channels, marks, types=()):
    """Channels of 1000 Hz in µV, with marks of a sample and a text, in the format of the ending."""
    names, data = list(channels), np.array(list(channels.values()), float)
    types = list(types or [""] * len(names))
    samples, texts = zip(*marks, strict=True)
    if path.suffix == ".edf":
        signals = [
            edfio.EdfSignal(x, 1000, label=name, physical_dimension="uV", transducer_type=kind)
            for name, x, kind in zip(names, data, types, strict=True)
        ]
        notes = [edfio.EdfAnnotation(sample / 1000, None, text) for sample, text in marks]
        edfio.Edf(signals, annotations=notes).write(path)
    elif path.suffix == ".csv":
        column = [dict(marks).get(i, "") for i in range(data.shape[1])]
        body = zip(np.arange(len(column)) / 1000, *data, column, strict=True)
        path.write_text(table(["Time (s)", *(f"{name} (uV)" for name in names), "Marker"], *body))
    elif path.suffix == ".xdf":
        listed = [(name, "microvolts", kind) for name, kind in zip(names, types, strict=True)]
        times = 50 + np.arange(data.shape[1]) / 1000
        path.write_bytes(xdf(data, times, listed, texts, times[list(samples)]))
    elif path.suffix == ".set":
        fields = {
            "nbchan": len(data),
            "trials": 1,
            "pnts": data.shape[1],
            "srate": 1e3,
            "xmin": 0.0,
        }
        places = list(zip(names, types, strict=True))
        fields["chanlocs"] = np.array(places, [("labels", "O"), ("type", "O")])
        events = [(text, sample + 1.0) for sample, text in marks]
        fields["event"] = np.array(events, [("type", "O"), ("latency", "O")])
        scipy.io.savemat(path, {"EEG": fields | {"data": data}})
    elif path.suffix == ".vhdr":
        lines = ["Brain Vision Data Exchange Header File Version 1.0", "[Common Infos]"]
        lines += [f"DataFile={path.stem}.eeg", f"MarkerFile={path.stem}.vmrk", "DataFormat=BINARY"]
        lines += ["DataOrientation=MULTIPLEXED", f"NumberOfChannels={len(data)}"]
        lines += ["SamplingInterval=1000", "[Binary Infos]", "BinaryFormat=IEEE_FLOAT_32"]
        lines += ["[Channel Infos]", *(f"Ch{i}={n},,1,uV" for i, n in enumerate(names, 1))]
        path.write_text("\n".join(lines))
        data.T.astype("<f4").tofile(path.with_suffix(".eeg"))
        spelled = (t.replace("/", ",") if "/" in t else f"Stimulus,{t}" for t in texts)
        rows = (f"Mk{i}={text},{samples[i] + 1},1,0\n" for i, text in enumerate(spelled))
        path.with_suffix(".vmrk").write_text("[Marker Infos]\n" + "".join(rows))
    else:
        info = mne.create_info(names, 1000, [kind.lower() or "eeg" for kind in types])
        raw = mne.io.RawArray(data * 1e-6, info, verbose="error")
        raw.set_annotations(mne.Annotations(np.divide(samples, 1000), 0, texts))
        raw.save(path, verbose="error")
    return path
