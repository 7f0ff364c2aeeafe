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
MOST_FILES = 100  # that one model may import or name
# What libsbml and libantimony may use on a model, should one pass the limits above and still not end.
TRANSLATION_SECONDS, TRANSLATION_SECONDS_PER_CHARACTER = 60, 1e-3
TRANSLATION_MEMORY, TRANSLATION_MEMORY_PER_CHARACTER = 4 * 2**30, 2000
