"""A script that runs one reader with capped memory. Standard input has its task and the file."""

import marshal
import os
import sys


def _limit_process(memory: int) -> None:
    try:
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (memory, memory))
    except (ImportError, ValueError, OSError):
        pass  # not every system has these limits


if __name__ == "__main__":
    sys.path.append(os.path.dirname(os.path.dirname(__file__)))
    name, memory, bounds, arguments = marshal.load(sys.stdin.buffer)
    workers = __import__(f"table_workers.{name}")
    try:
        content = sys.stdin.buffer.read()
        _limit_process(len(content) + memory)
        getattr(workers, name).main(content, sys.stdout.buffer, workers.Bounds(*bounds), *arguments)
    except MemoryError:
        sys.exit(workers.TOO_LARGE)
    sys.stdout.flush()
    os._exit(0)  # freeing millions of cells one by one would only delay the answer
