"""The decision on MLServer, in its own process (no worker pool) and with no validation.

The request travels as JSON text in one BYTES tensor of the Open Inference Protocol.
"""

import asyncio
import json
import os

import uvloop
from mlserver import MLModel, MLServer, ModelSettings, Settings
from mlserver.types import InferenceResponse, ResponseOutput
from plain_decision import decide_unchecked


class Decide(MLModel):
    async def predict(self, payload):
        decision = json.dumps(decide_unchecked(json.loads(payload.inputs[0].data[0])))
        output = ResponseOutput(name="decision", shape=[1], datatype="BYTES", data=[decision])
        return InferenceResponse(model_name=self.name, outputs=[output])


async def serve():
    settings = Settings(
        host="127.0.0.1",
        http_port=int(os.environ["PORT"]),
        grpc_port=0,
        metrics_port=0,
        parallel_workers=0,
        debug=False,
    )
    await MLServer(settings).start([ModelSettings(name="decide", implementation=Decide)])


if __name__ == "__main__":
    uvloop.install()
    asyncio.run(serve())
