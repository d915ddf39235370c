"""Each kind of shaker test, with its settings, loop and judgement."""
