from entspec import runtime

runtime.prepare()
