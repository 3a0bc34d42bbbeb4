"""What the planner worked out for one slot, with a column for each channel.

Deciding fills in a new one. It is kept until that slot's feedback comes, however late, so that the
outcome is set against what was believed then.
"""

COARSE = 0
"""The expected reward after the first stage of quality.py."""
FINE = 1
"""After the second."""
QUALITY = 2
"""After the last: the reward r if the channel is not hit, before any switch cost."""
DAMAGE = 3
"""The share of it that a hit would take."""
STAKE = 4
"""The reward s that a hit would take, of the channel's value."""
RISK = 5
"""The estimate h."""
POLICY = 6
"""The mix p that was played."""
FIRST_INPUT = 7
"""The rest are the inputs to quality's last stage."""
