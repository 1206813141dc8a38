"""The processor-in-the-loop harness: tapes, engines, targets, comparison and timing."""
