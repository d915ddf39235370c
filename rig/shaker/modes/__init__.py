"""One folder for each kind of shaker test, with its settings, loop and judgement."""
