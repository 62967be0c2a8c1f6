"""The motions of a whole network, of which every datum defect is a combination."""

# Heights are stretched apart from the plan, because levelling fixes the one scale and not the other. RESCALE moves no
# station: it lets an estimated scale of the distances take up a stretch.
MOTIONS = range(9)
SHIFT_EAST, SHIFT_NORTH, SHIFT_UP, TURN, TILT_EAST, TILT_NORTH, STRETCH, STRETCH_UP, RESCALE = MOTIONS
