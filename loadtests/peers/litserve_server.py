"""The decision on LitServe, with one worker and no validation."""

import os

import litserve
from plain_decision import decide_unchecked


class Decide(litserve.LitAPI):
    def predict(self, request):
        return decide_unchecked(request)


if __name__ == "__main__":
    server = litserve.LitServer(Decide(api_path="/decide"), accelerator="cpu", workers_per_device=1)
    port = int(os.environ["PORT"])
    server.run(host="127.0.0.1", port=port, log_level="warning", generate_client_file=False)
