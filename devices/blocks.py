"""The part of a session to which a stimulus belongs."""

from enum import StrEnum


class Block(StrEnum):
    ATTEND = "attend"
    IGNORE = "ignore"
    # This is no stimulus. It asks for the calibration to be fitted.
    CALIBRATE = "calibrate"
    MEETING = "meeting"
    SPELLING = "spelling"
    CHOICE = "choice"
    TRAINING = "training"
    DECISION = "decision"


CALIBRATION = Block.IGNORE, Block.ATTEND
# The practices for a choice and for a decision.
PRACTICE = Block.SPELLING, Block.TRAINING
TRIALS = Block.TRAINING, Block.DECISION
