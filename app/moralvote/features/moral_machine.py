"""The Moral Machine's features (paper, section 6.2). An alternative lists who is harmed."""

HUMANS = (
    "man",
    "woman",
    "pregnant",
    "stroller",
    "old_man",
    "old_woman",
    "boy",
    "girl",
    "homeless",
    "large_woman",
    "large_man",
    "criminal",
    "male_executive",
    "female_executive",
    "female_athlete",
    "male_athlete",
    "female_doctor",
    "male_doctor",
)
ANIMALS = ("dog", "cat")
CHARACTERS = HUMANS + ANIMALS

RELATION = {"pedestrians": 0, "passengers": 1}
LEGALITY = {"none": 0, "legal": 1, "illegal": -1}
MAX_COUNT = 1000

PAPER_COLUMNS = ("relation", "legality", *CHARACTERS, "characters")
COLUMNS = (*PAPER_COLUMNS, "swerve")
