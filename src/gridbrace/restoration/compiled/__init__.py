"""The compiled half of the fast path.

A damage state falls into *components*: what could still be joined with every switch closed.
Within one, switches bound *sections*. An *entry* is a way into a section: a switch, in one
direction, or a source. A *configuration* gives each live section one entry, and so forms *islands*.
"""
