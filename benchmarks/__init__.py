"""Speed, memory and bias, beside the peers. `make bench` runs it; docs/performance.md explains."""

from entspec import runtime

runtime.prepare()  # every process started from here inherits one thread and the right kernel
