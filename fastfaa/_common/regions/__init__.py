"""Parts of a plane, for directions and for apertures: `region` is the public class.

An edge is kept as exact segments and arcs. Polygon libraries such as Shapely have no arcs, and a
polygon that follows a disk to the 1e-8 to which layouts are checked has some 50,000 sides.
"""
