"""The arrays that a lane kernel shares with the driver."""

TIME_ROW, STOP_ROW, MARK_ROW, FIRST_SLOT_ROW = range(4)  # rows of the memory, each with a value a lane
STEPS, LOGGED, HALTED, INVALID, CHANGED, REPORT = range(6)  # the last three have a bit a lane
