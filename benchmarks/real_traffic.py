"""The road preset on recorded traffic, beside time-to-collision and RSS's longitudinal rule.

Each vehicle that moves is the ego in turn. Its plan is its recorded future, and the others are
predicted at constant velocity from their past. Nobody crashed, so every alarm counts as false.
The crashes are made by holding the ego's speed.
"""

import argparse
import os
from collections import Counter
from pathlib import Path

from _alarms import RoadMonitor, Rss, TimeToCollision
from _made_crashes import made_crashes
from _parameters import add_parameters, given_parameters
from _recorded_traffic import STEP, egos, others_of, recorded_instant, seen, times_of

from stlres_ros.errors import UnavailableError
from stlres_ros.formats.recordings.file_kinds import is_recording
from stlres_ros.formats.recordings.to_scenario import read_recording

NGSIM = {"NGSIM Lanker": "USA_Lanker-*.xml", "NGSIM US101": "USA_US101-*.xml"}
OURS = "road preset"
RULES = {
    "time-to-collision, 1.5 s": TimeToCollision(1.5),
    "time-to-collision, 3 s": TimeToCollision(3.0),
    "RSS, ad-rss-lib's values": Rss(1.0, 3.5, least_braking=4.0, most_braking=8.0),
    "RSS, 0.5 s and 6 m/s^2": Rss(0.5, 0.0, least_braking=6.0, most_braking=6.0),
}
DELAYS = (0.0, 0.5)  # s from the alarm to the brakes
MOVING = 1.0  # m/s


def false_alarms(recordings, period, monitor):
    """Counts of instants: in all, by the rule that alarms, and by the monitor's reason."""
    counts, reasons = Counter(), Counter()
    for recording in recordings:
        for ego in egos(recording):
            instants = [recorded_instant(recording, ego, time) for time in times_of(ego, period)]
            for instant, verdict in zip(instants, monitor.verdicts(instants), strict=True):
                alarms = [name for name, rule in RULES.items() if rule(instant)]
                if verdict.level:
                    alarms.append(OURS)
                    reasons[verdict.reason.value] += 1
                for name in ("all", *alarms):
                    counts[name] += 1
                    counts[name, "moving"] += abs(instant.state.speed) > MOVING
    return counts, reasons


def caught_by(crash, last, plan_says_so, monitor):
    """The rules that alarm in time. A margin that is withheld is no catch."""
    instants = list(crash.instants(last, plan_says_so))
    names = [name for name, rule in RULES.items() if any(map(rule, instants))]
    if any(verdict.level and verdict.bounds for verdict in monitor.verdicts(instants)):
        names.append(OURS)
    return names


def catches(crashes, monitor):
    """By rule, delay and plan. "all" counts the crashes that braking could avoid."""
    counts = Counter()
    for crash in crashes:
        for delay in DELAYS:
            if (last := crash.last_moment(delay)) is None:
                continue
            counts["unseen", delay] += seen(crash.victim, last) is None
            for plan_says_so in (True, False):
                for name in ("all", *caught_by(crash, last, plan_says_so, monitor)):
                    counts[name, delay, plan_says_so] += 1
    return counts


def share(part, whole):
    return f"{part / whole:.1%}" if whole else "-"


def report(name, recordings, period, monitor):
    counts, reasons = false_alarms(recordings, period, monitor)
    drives = [(recording, ego) for recording in recordings for ego in egos(recording)]
    crashes = [crash for drive in drives for crash in made_crashes(*drive)]
    caught = catches(crashes, monitor)
    pairs = {(crash.run.ego, crash.victim) for crash in crashes}
    print(
        f"\n{name}: {len(drives)} egos, {counts['all']} instants {period:g} s apart, "
        f"{len(crashes)} made crashes of {len(pairs)} pairs"
    )
    columns = [(delay, says_so) for delay in DELAYS for says_so in (True, False)]
    print(f"{'':26}{'not OK':>16}", *(f"{f'caught {d:g} s early':>21}" for d in DELAYS))
    plans = (f"{'planned' if says_so else 'unplanned':>10}" for _, says_so in columns)
    print(f"{'':26}{'all':>8}{'moving':>8}", *plans)
    for rule in (OURS, *RULES):
        alarms = share(counts[rule], counts["all"])
        moving = share(counts[rule, "moving"], counts["all", "moving"])
        cells = (f"{caught[rule, d, plan]}/{caught['all', d, plan]}" for d, plan in columns)
        print(f"{rule:26}{alarms:>8}{moving:>8}", *(f"{cell:>10}" for cell in cells))
    touching = sum(len(rec.vehicles) - 1 - len(others_of(rec, ego)) for rec, ego in drives)
    print(f"bodies left out because an ego's recorded box touches them: {touching}")
    unseen = (f"{caught['unseen', delay]} at {delay:g} s" for delay in DELAYS)
    print("crashes whose victim is not yet in the recording:", ", ".join(unseen))
    by_reason = (f"{reason} {share(n, counts['all'])}" for reason, n in reasons.most_common())
    print("not OK by reason:", ", ".join(by_reason) or "never", flush=True)


def recordings_in(path):
    return [path] if is_recording(path) else sorted(filter(is_recording, path.glob("*")))


def data_sets(given):
    """The files of each, by its name."""
    if given:
        return {str(path): recordings_in(path) for path in given}
    folder = Path(os.environ.get("STLRES_DATA", "data")) / "commonroad"
    return {name: sorted(folder.glob(pattern)) for name, pattern in NGSIM.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "data",
        nargs="*",
        type=Path,
        help="each a recording or a folder of them; NGSIM in $STLRES_DATA/commonroad by default",
    )
    parser.add_argument("--period", type=float, default=0.5, help="seconds between instants")
    add_parameters(parser)
    args = parser.parse_args()
    if args.period < STEP:
        parser.error(f"--period is at least {STEP:g}")
    monitor = RoadMonitor(given_parameters(args))
    for name, paths in data_sets(args.data).items():
        try:
            recordings = [read_recording(path) for path in paths if path.exists()]
        except UnavailableError as error:
            print(f"{name}: skipped: {error}")
            continue
        if recordings:
            report(name, recordings, args.period, monitor)
        else:
            print(f"{name}: skipped: no recording found")


if __name__ == "__main__":
    main()
