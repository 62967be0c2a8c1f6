"""DynAdjust's files: DNA in fixed columns, and DynaML. Both are parsed into the same records."""
