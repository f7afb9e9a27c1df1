"""Print simulated answers to a small study of who should get a kidney, as CSV.

Nobody gave these answers. Each voter's weights lie around MEAN_WEIGHTS, which training should find.
"""

import random

VOTERS, QUESTIONS = 100, 20
MEAN_WEIGHTS = {"age": -0.04, "dependants": 0.5, "smoker": -0.8}


def draw_patient(draw: random.Random) -> dict[str, int]:
    return {
        "age": draw.randint(20, 70),
        "dependants": draw.randint(0, 3),
        "smoker": draw.randint(0, 1),
    }


def main() -> None:
    draw = random.Random(0)
    print("voter", "question", "chosen", *MEAN_WEIGHTS, sep=",")
    for voter in range(1, VOTERS + 1):
        weights = {name: mean * draw.gauss(1, 0.4) for name, mean in MEAN_WEIGHTS.items()}
        for question in range(1, QUESTIONS + 1):
            left, right = draw_patient(draw), draw_patient(draw)
            margin = sum(weight * (left[name] - right[name]) for name, weight in weights.items())
            picks_left = margin + draw.gauss(0, 1) > 0
            print(f"simulated-{voter}", question, int(picks_left), *left.values(), sep=",")
            print(f"simulated-{voter}", question, int(not picks_left), *right.values(), sep=",")


if __name__ == "__main__":
    main()
