"""Vectors and positions as processing software gives them: their frames, their epochs and their variance scalars."""
