"""The decision on mosec, with one worker and no validation. BATCH turns on dynamic batching."""

import os

from mosec import Server, Worker
from plain_decision import decide_unchecked

BATCH = int(os.environ.get("BATCH", "1"))


class Decide(Worker):
    def forward(self, data):
        return list(map(decide_unchecked, data)) if BATCH > 1 else decide_unchecked(data)


if __name__ == "__main__":
    server = Server()
    server.append_worker(Decide, num=1, max_batch_size=BATCH, max_wait_time=1, route="/decide")
    server.run()
