"""How large a model may be. docs/limits.md gives the reasons."""

LARGEST_FILE = 512 * 2**20  # bytes, after decompression
MOST_ELEMENTS = 10_000_000  # of XML, each of which costs memory however short it is
DEEPEST_NESTING = 1000  # of XML or brackets handed to libsbml and Antimony, whose parsers recurse
DEEPEST_CALL = 100  # functions within functions, and submodels within submodels
MOST_EXPANDED_TERMS = 500_000  # that function calls may add, beyond EXPANSION_PER_CALL for each call
EXPANSION_PER_CALL = 200
MOST_SUBMODELS = 2000  # instances, at all depths
MOST_FLATTENED_ELEMENTS = 2_000_000
MOST_OPERATORS = 5000  # in one formula of Antimony or Level 1
