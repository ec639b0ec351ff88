"""The base of live devices."""

import importlib
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import Field
from sweepgraph import (
    Condition,
    GraphError,
    InputError,
    Seconds,
    Signal,
    SweepgraphError,
    in_chunks,
)
from sweepgraph_formats import Name, channel_kind
from sweepgraph_stimuli import Calibration, LevelUnit

from ..presenting import Presenting
from ..trains import schedule_of
from .acquisition import Acquisition, sort_channels
from .clock import fine_time
from .earphones import Earphones, Voice, echo_doubts
from .guard import ROUNDING, Guard
from .interfaces import Attenuator, Block, Earphone, Layout, Player, choose
from .session import Session, SessionOptions
from .stimulation import Stimulation

_STALL = 1.0
_BEHIND = 1.0
# Stands in where nothing is audible, so that a dry run needs no calibration.
_NOMINAL: dict[str, Any] = {
    "transducer": "none",
    "references": [{"frequency": f, "amplitude": 0.1, "level": 135} for f in (1, 1e6)],
}


class Device(Presenting, SessionOptions):
    """A live amplifier. A subclass defines ``connect``, ``pull`` and ``disconnect``.

    It then records, warns and shows the live view. With a protocol or levels it also presents the
    stimuli, through its ``player``; without, it listens to the triggers or markers of others.
    """

    trigger: Name | None = Field(None, description="The channel that carries the triggers.")
    trigger_level: float | None = Field(
        None,
        gt=0,
        description="What a pulse in that channel must pass, in the device's own unit. If null, "
        "the channel holds whole codes.",
    )
    player: dict[str, Any] | None = Field(
        None, description="What plays the stimuli, as `{type: sound_card, device: NAME}`."
    )
    attenuator: dict[str, Any] | None = Field(
        None, description="An attenuator after the player, as `{type: serial, port: COM3}`."
    )
    calibration: Path | dict[Earphone, Path] | None = Field(
        None,
        description="The earphones' calibration file, or one for each of `left` and `right`. An "
        "ear's second earphone, `left_2` or `right_2`, always needs its own.",
    )
    level_unit: LevelUnit = Field("dB pe SPL", description="The unit of the levels to present.")
    max_dose: float = Field(
        1.0,
        gt=0,
        le=10,
        description="The run ends before an ear gets more than this many daily doses, each the "
        "energy of 85 dB SPL for eight hours.",
    )
    loopback: Seconds | None = Field(
        None,
        ge=-2,
        le=2,
        description="Without a trigger: the seconds from playing a stimulus to its place in the "
        "recording.",
    )
    timeout: Seconds = Field(
        10.0, gt=0, description="The seconds without data after which the run ends."
    )
    picked: list[Any] = Field(
        [],
        description="Filled in by the graph: the channels that `select` picks downstream.",
        json_schema_extra={"from": "select.channel"},
    )

    def connect(self) -> Layout:
        """Start the amplifier."""
        raise NotImplementedError(f"{type(self).__name__} defines no connect method")

    def pull(self) -> Block | None:
        """What has arrived, without a long wait. Raise EOFError once a stream has ended.

        A thread of its own calls it about 100 times a second.
        """
        raise NotImplementedError(f"{type(self).__name__} defines no pull method")

    def disconnect(self) -> None:
        """Release the amplifier. It is also called after ``connect`` has failed."""

    def clock(self, monotonic: float) -> float:
        """What the clock of the blocks' ``times`` shows at a time of ``fine_time``."""
        return monotonic

    def has_markers(self) -> bool:
        """Whether the blocks bring markers."""
        return False

    def notice(self, text: str) -> None:
        """Warn of something that happens now, with its time in the recording."""
        self._session.incidents.report("device notices", self._session.recorded, text)

    def stimulus_lag(self) -> float:
        """Without a trigger: the seconds from playing a stimulus to its place in the recording."""
        if self.loopback is None and self._player and self._player.audible:
            self.warn(
                "Without a trigger, stimuli are timed by the computer's clock. That may be many "
                "milliseconds off, which spoils an ABR. Connect the trigger, or set 'loopback'."
            )
        return self.loopback or 0.0

    def make_player(self) -> Player | None:
        """What plays the stimuli."""
        return None if self.player is None else choose(Player, self.player, "sound_card")

    def check(self) -> None:
        self._player = self.make_player()
        given = self.attenuator
        self._attenuator = None if given is None else choose(Attenuator, given, "serial")
        self._earphones: Earphones | None = None
        sounds = [{"notched_noise": self.notched_noise, "masking": self.masking}, *self.conditions]
        noisy = any(row.get("notched_noise") or row.get("masking") is not None for row in sounds)
        if self.interleave and noisy:
            raise ValueError("noise is continuous, so it cannot follow interleaved conditions")

    def start(self) -> None:
        self.run.fixed_length = False

    def spl(self, condition: Condition) -> float:
        assert self._earphones
        # No sound is worked out for a level that is beyond all limits in any unit.
        level: float = condition.get("level", 0.0)
        return level if level > 200 else self._earphones.voice(condition).level

    def crossing(self, condition: Condition) -> float:
        return math.inf if condition["level"] > 200 else self._unmasked.voice(condition).crossing

    def can_mask(self, ear: str) -> bool:
        return ear in self._unmasked.calibrations and ear in self._unmasked.outputs

    def fit_together(self, conditions: Sequence[Condition]) -> bool:
        assert self._earphones
        return self._excess("the sum", self._earphones.chorus(conditions)) is None

    def refusal(self, condition: Condition) -> str | None:
        assert self._earphones
        return self._excess(condition, self._earphones.voice(condition))

    def _excess(self, condition: Condition | str, voice: Voice) -> str | None:
        if voice.loudest > self.max_level + ROUNDING / 2:
            echoes = any(self._unmasked.calibrations[output].echo for output in voice.peaks)
            added = " and".join([" its noise"] * bool(voice.noises) + [" its echoes"] * echoes)
            return (
                f"{condition} peaks at {voice.loudest:.1f} dB pe SPL"
                f"{added and ' with' + added}, above max_level ({self.max_level:g})"
            )
        if voice.loudest + voice.reserve > self.max_level + ROUNDING / 2:
            return (
                f"{condition} lies mostly beyond the calibrated frequencies, so it must stay "
                f"{voice.reserve:g} dB below max_level ({self.max_level:g}): calibrate more of them"
            )
        if (peak := max(voice.peaks.values(), default=0)) > 1 + 1e-9:
            return f"{condition} would clip, by {20 * math.log10(peak):.1f} dB"
        return None

    def read(self, chunk: int | None) -> Iterator[Signal]:
        stimulation = self._stimulation()
        # Filters would import it at the first sweep, which takes long enough to stop the sound.
        importlib.import_module("scipy.signal")
        with ExitStack() as stack:
            stack.callback(self.disconnect)
            layout = self._sorted(self.connect())
            session = self._session = stack.enter_context(Session(self, self))
            acquisition = Acquisition(self, layout, session, stimulation)
            session.open(layout.sfreq, acquisition.rows, acquisition.raw_rows)
            acquisition.start()
            stack.callback(acquisition.halt)
            if stimulation:
                stack.callback(self._silence, stimulation, session)
                session.stimulation = stimulation
                stimulation.open()
            for signal in self._follow(acquisition, session, stimulation):
                yield from in_chunks(signal, chunk)
            if (pairing := acquisition.pairing) and pairing.triggered and pairing.lag is not None:
                self.report(loopback_latency=pairing.lag)

    def _set_for_eeg(self) -> bool:
        """Whether the settings say that the graph is to get EEG."""
        return False

    def _sorted(self, layout: Layout) -> Layout:
        """Name the channels beside the EEG that hold something else, and set them aside."""
        rows = sort_channels(layout, self.trigger)[0]
        kinds = {row: kind for name, row in rows.items() if (kind := channel_kind(name))}
        if self.picked or len(kinds) in (0, len(rows)):
            return layout
        others = ", ".join(f"{layout.channels[row]} ({kind})" for row, kind in kinds.items())
        pick = "To choose, use --set channel=NAME."
        if not self._set_for_eeg():
            self.warn(f"The graph also gets {others}, which may pass for a response. {pick}")
            return layout
        self.warn(f"Recorded, but not analysed: {others}. {pick}")
        return replace(layout, auxiliary=[*layout.auxiliary, *(layout.channels[r] for r in kinds)])

    def _stimulation(self) -> Stimulation | None:
        """What presents the stimuli, checked before any hardware is touched."""
        if not (self.run.protocol or self.levels or self.conditions):
            return None
        if (player := self._player) is None:
            raise GraphError(
                "to present stimuli, the device needs a player: add player: {type: sound_card}, "
                "or {type: silent} for a dry run"
            )
        if self.trigger is not None and "trigger" not in player.connected():
            raise GraphError("the device waits for triggers, but the player has no trigger output")
        given = self.calibration
        paths: Mapping[Earphone, Path | None]
        paths = given if isinstance(given, dict) else {"left": given, "right": given}
        calibrations = {str(ear): Calibration.load(path) for ear, path in paths.items() if path}
        self.run.files.extend({path for path in paths.values() if path})
        unit = self.run.level_unit = self.level_unit
        if not player.audible:
            self.warn("This is a dry run: no sound was played, whatever the conditions say.")
            if not calibrations:
                earphones = (name for name in player.connected() if name != "trigger")
                calibrations, unit = dict.fromkeys(earphones, Calibration(**_NOMINAL)), "dB pe SPL"
        doubts = self._wiring_doubts(player, calibrations)
        for doubt in doubts.get(None, ()):
            self.warn(doubt)
        outputs, sfreq = player.connected(), player.sfreq
        self._earphones = Earphones(
            calibrations, outputs, unit, self.presentation, sfreq, self.warn, doubts
        )
        # Whether a sound is masked depends on how loud it is without.
        self._unmasked = Earphones(calibrations, outputs, unit, self._settings, sfreq, self.warn)
        schedule = schedule_of(self, player.sfreq, moves_on=True)
        if self._attenuator and not self._attenuator.confirms():
            self.warn(
                "The attenuator does not confirm its settings. If it missed a command, the levels "
                "in this result are wrong, though none passed max_level. Set its 'reply'."
            )
        max_dose = self.max_dose if player.audible else math.inf
        guard = Guard(player, self._earphones.wiring(self._attenuator), self.max_level, max_dose)
        return Stimulation(schedule, self._earphones, guard, self._attenuator)

    def _wiring_doubts(
        self, player: Player, calibrations: Mapping[str, Calibration]
    ) -> Mapping[str | None, list[str]]:
        doubts = defaultdict(list, player.doubts(calibrations))
        through = self._attenuator.ears if self._attenuator else []
        if through and not set(through) & set(player.connected()):
            raise InputError(
                f"the attenuator's 'ears' ({', '.join(through)}) name none of the player's "
                f"outputs ({', '.join(player.connected())}), so it would never be set"
            )
        for name, calibration in calibrations.items():
            doubts[name] += echo_doubts(calibration)
            if name not in through and any(r.attenuation for r in calibration.references):
                doubts[name].append(
                    f"'{calibration.transducer}' was calibrated behind an attenuator, but none is "
                    f"set for '{name}'. The levels hold only if it is at 0 dB."
                )
        return doubts

    def _follow(
        self, acquisition: Acquisition, session: Session, stimulation: Stimulation | None
    ) -> Iterator[Signal]:
        """Hand the graph what arrives, and keep the stimuli going while it keeps up."""
        fresh, stalled, behind = fine_time(), False, False
        while not session.over and not (stimulation and stimulation.finished):
            if stimulation and not (stalled or behind or acquisition.ended):
                try:
                    stimulation.feed()
                except (InputError, GraphError):
                    raise
                except Exception as error:
                    return session.fault(f"{_cause(error)}.")
            ended, found = acquisition.ended, acquisition.next()
            if found:
                signal, waited = found
                if waited > _BEHIND and not behind:
                    session.report("delays", f"the graph is {waited:.1f} s behind the device.")
                stalled, behind = False, waited > _BEHIND
                yield signal
                fresh = fine_time()
                session.watch(signal, acquisition.impedances)
            elif isinstance(ended, EOFError) and not stimulation:
                return session.report("ends", f"{ended or 'the stream ended'}.")
            elif ended:
                return session.fault(f"{_cause(ended)}.")
            elif (silent := fine_time() - fresh) > self.timeout:
                return session.fault(f"the device has sent nothing for {self.timeout:g} s.")
            elif silent > _STALL and not stalled:
                stalled = True
                session.report("stalls", "the device has stalled.")
            else:
                behind = False
            session.attend()

    def _silence(self, stimulation: Stimulation, session: Session) -> None:
        try:
            stimulation.close()
        except Exception as error:
            session.fault(f"on closing, {_cause(error)}.")
        self.report(stimuli=stimulation.stimuli)
        if stimulation.player.audible:
            self.report(**{f"dose_{ear}": dose for ear, dose in stimulation.guard.doses.items()})
        if (attenuator := stimulation.attenuator) and stimulation.bypassed:
            self.warn(
                f"No sound went to the attenuator's 'ears' ({', '.join(attenuator.ears)}), so it "
                f"stayed closed. Any that does pass through it was {attenuator.most:g} dB too low."
            )
        if stimulation.stopped:
            session.fixed = False
            session.report("ends", f"{stimulation.stopped}, so nothing more was presented.")


def _cause(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return error.strerror
    known = isinstance(error, SweepgraphError | EOFError)
    return (str(error) if known else f"{type(error).__name__}: {error}").rstrip(".")
