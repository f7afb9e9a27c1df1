"""The least that a FastAPI service can be."""

from fastapi import FastAPI

app = FastAPI()


@app.get("/healthz")
async def healthz():
    return {}
