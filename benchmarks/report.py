import sys


def say(text: str) -> None:
    sys.stdout.write(f"{text}\n")
    sys.stdout.flush()


def ratio(
    work: str, figure: float, baseline: float, unit: str, goal: float, *, at_least: bool = False
) -> None:
    times = figure / baseline
    met = times >= goal if at_least else times <= goal
    say(
        f"{work:<46}{figure:>9.2f} against{baseline:>9.2f} {unit:<9}{times:>6.2f}×  "
        f"goal {'≥' if at_least else '≤'} {goal}×{'' if met else '  MISSED'}"
    )
