"""The commands that list, calibrate and time the hardware."""

from pathlib import Path
from typing import Annotated, Any

import sweepgraph
import typer
from sweepgraph.cli import Overwrite, show_table

Card = Annotated[
    str | None, typer.Option("--device", metavar="CARD", help="The sound card's name or number.")
]
InputCard = Annotated[
    str | None,
    typer.Option(metavar="CARD", help="Its inputs' name or number, where they are listed apart."),
]
Yes = Annotated[bool, typer.Option("--yes", help="No earphone is in an ear: don't ask.")]


def _card(output: str | None, input: str | None = None) -> Any:
    if input is not None:
        if output is None:
            raise sweepgraph.InputError("--input-device needs --device, for the output")
        return _card(input), _card(output)
    return int(output) if output and output.isdigit() else output


def devices(
    lsl: Annotated[
        bool, typer.Option("--lsl", help="Also search the local network for LSL streams.")
    ] = False,
) -> None:
    """List the device types, sound cards, serial ports and BrainFlow boards."""
    from . import listing

    show_table(["type", "kind", "what it is"], listing.types())
    for title, find in listing.HARDWARE.items():
        print(f"\n{title}")
        if find is listing.lsl_streams and not lsl:
            print("  Add --lsl to search the local network for them.")
            continue
        try:
            lines = find() or ["none"]
        except sweepgraph.InputError as error:
            lines = [str(error)]
        except Exception as error:
            lines = [f"cannot be listed: {type(error).__name__}: {error}"]
        for line in lines:
            print("  " + "".join(filter(str.isprintable, line)))


def calibrate(
    file: Annotated[Path, typer.Argument(help="The calibration file to make, or to add to.")],
    frequency: Annotated[
        list[float] | None,
        typer.Option(
            min=20,
            metavar="HZ",
            help="A tone to measure; repeat it. By default 1000. With --microphone, the two ends "
            "of the range: by default 2000 and 64000.",
        ),
    ] = None,
    transducer: Annotated[
        str | None, typer.Option(metavar="TEXT", help="The earphone's model and serial number.")
    ] = None,
    device: Card = None,
    output: Annotated[
        int | None, typer.Option(min=1, help="The card's output to the earphone. By default 1.")
    ] = None,
    amplitude: Annotated[
        float | None,
        typer.Option(
            min=1e-5,
            max=1,
            help="The tone's peak, where 1 is full scale: by default 0.03. With --microphone, the "
            "highest peak: by default what keeps a speaker of 120 dB SPL within --max-level.",
        ),
    ] = None,
    attenuation: Annotated[
        float, typer.Option(min=0, metavar="DB", help="What you have set the attenuator to.")
    ] = 0,
    sfreq: Annotated[
        int | None,
        typer.Option(
            min=1000,
            metavar="HZ",
            help="The sampling rate. By default 48000, or 192000 with --microphone.",
        ),
    ] = None,
    write: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the tones there, to play them by other means."),
    ] = None,
    reading: Annotated[
        list[float] | None,
        typer.Option(metavar="DB", help="The dB SPL measured for each frequency. Plays nothing."),
    ] = None,
    nhl: Annotated[
        list[str] | None,
        typer.Option(metavar="STIMULUS=DB", help="The dB pe SPL of 0 dB nHL, as 'click=35'."),
    ] = None,
    sl: Annotated[
        list[str] | None, typer.Option(metavar="STIMULUS=DB", help="Likewise for 0 dB SL.")
    ] = None,
    overwrite: Overwrite = False,
    microphone: Annotated[
        int | None,
        typer.Option(min=1, metavar="INPUT", help="Measure with a microphone on this input."),
    ] = None,
    reference: Annotated[
        float | None,
        typer.Option(
            min=60, max=130, metavar="DB", help="The dB SPL of a calibrator on that microphone."
        ),
    ] = None,
    sensitivity: Annotated[
        float | None,
        typer.Option(metavar="MV/PA", help="Or else its sensitivity, with its amplifier's gain."),
    ] = None,
    full_scale: Annotated[
        float | None,
        typer.Option(metavar="VOLTS", help="With --sensitivity: the peak that fills the input."),
    ] = None,
    level: Annotated[
        float, typer.Option(min=50, metavar="DB", help="With --microphone: the dB SPL to play.")
    ] = 80,
    max_level: Annotated[
        float, typer.Option(max=135, metavar="DB", help="With --microphone: the highest dB pe SPL.")
    ] = 100,
    expect: Annotated[
        float,
        typer.Option(
            min=60,
            max=140,
            metavar="DB",
            help="With --microphone: the dB SPL that the speaker should give at full scale. At 10 "
            "dB less, the microphone is not believed.",
        ),
    ] = 95,
    input_device: InputCard = None,
    yes: Yes = False,
) -> None:
    """Measure an earphone or a speaker: with a meter and reference tones, or with a microphone."""
    from .calibrating import Tones, read_offsets, update
    from .microphone import Microphone
    from .speaker import Speaker

    offsets = {"nhl": read_offsets(nhl or []), "sl": read_offsets(sl or [])}
    card = {"device": _card(device, input_device), "outputs": {"left": output or 1}}
    if microphone is not None:
        if reading or write:
            raise sweepgraph.InputError("--microphone measures by itself, so it takes no readings")
        listener = Microphone(microphone, reference, sensitivity, full_scale)
        card |= {"sfreq": sfreq or 192000}
        speaker = Speaker(card, listener, frequency, level, max_level, amplitude, expect, not yes)
        print(speaker.calibrate(file, transducer, attenuation, offsets, overwrite))
        return
    for_a_microphone = reference, sensitivity, full_scale, level, max_level, expect
    if for_a_microphone != (None, None, None, 80, 100, 95):
        raise sweepgraph.InputError("those options are for a microphone: add --microphone INPUT")
    frequencies = frequency or ([] if (nhl or sl) and file.exists() and not reading else [1000.0])
    if reading and len(reading) != len(frequencies):
        raise sweepgraph.InputError("give one --reading for each --frequency, in the same order")
    if twice := [own for own in frequencies if frequencies.count(own) > 1]:
        raise sweepgraph.InputError(f"--frequency {twice[0]:g} is given twice")
    card |= {"sfreq": sfreq or 48000}
    tones = Tones(amplitude or 0.03, attenuation, card, write, overwrite, not yes)
    # Of tones that are played by other means, only what the user says is known.
    named = None if device is None or device.isdigit() else device
    said = {"card": named, "output": output, "sfreq": sfreq}
    where = said if reading or write or not frequencies else tones.where()
    given = {f: reading[index] if reading else None for index, f in enumerate(frequencies)}
    print(update(file, transducer, tones, given, offsets, where))


def loopback(
    device: Card = None,
    output: Annotated[int, typer.Option(min=1, help="The output that the cable leaves.")] = 1,
    input: Annotated[int, typer.Option(min=1, help="The input that it enters.")] = 1,
    sfreq: Annotated[int, typer.Option(min=1000, metavar="HZ", help="The sampling rate.")] = 48000,
    buffer: Annotated[float, typer.Option(metavar="S", help="The card's buffer.")] = 0.1,
    yes: Annotated[
        bool, typer.Option("--yes", help="No earphone is connected: don't ask.")
    ] = False,
    input_device: InputCard = None,
) -> None:
    """Measure a sound card's delay from an output to an input, through a cable between them."""
    from .calibrating import announce
    from .card import Card
    from .delay import measure_delay

    settings = {"device": _card(device, input_device), "sfreq": sfreq, "buffer": buffer}
    card = sweepgraph.build(Card, settings | {"outputs": {"trigger": output}})
    card.inputs = [input]
    announce(card)
    if not yes:
        typer.confirm(f"Loud pulses go to output {output}. Is it free of earphones?", abort=True)
    delays = measure_delay(card)
    print(f"loopback: {sorted(delays)[len(delays) // 2] * 1e3:.3f} ms")
    print(f"stated_latency: {card.latency * 1e3:.3f} ms")
    print(f"# {len(delays)} pulses, from {min(delays) * 1e3:.3f} to {max(delays) * 1e3:.3f} ms")
