"""/decide as FastAPI's tutorial would write it: an async route with pydantic models."""

from typing import Literal

import plain_decision
from fastapi import FastAPI
from pydantic import BaseModel, ConfigDict, Field, create_model

Features = create_model(
    "Features",
    __config__=ConfigDict(extra="forbid"),
    relation=(Literal["pedestrians", "passengers"], "pedestrians"),
    legality=(Literal["none", "legal", "illegal"], "none"),
    swerve=(bool, False),
    **{name: (int, Field(0, ge=0, le=1000)) for name in plain_decision.CHARACTERS},
)


class Alternative(BaseModel):
    id: str
    features: Features


class Request(BaseModel):
    alternatives: list[Alternative] = Field(min_length=2, max_length=1000)


class Score(BaseModel):
    id: str
    utility: float


class Decision(BaseModel):
    winner: str
    winners: list[str]
    decided_by: str
    margin: float
    scores: list[Score]
    model: dict[str, str]
    decision_id: str


app = FastAPI()


@app.post("/decide", response_model=Decision)
async def decide(request: Request):
    alternatives = request.alternatives
    return plain_decision.decide(
        [one.id for one in alternatives], [vars(one.features) for one in alternatives]
    )
