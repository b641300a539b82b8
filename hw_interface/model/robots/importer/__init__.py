"""A model that beetle flies, from a URDF, xacro or SDF file that was written for another program.

`source` reads the file, `layout` finds its servos and rotors, `airframe` puts them in our frames,
`estimates` finds or guesses each of the `figures`, and `writing` makes the files.
"""
