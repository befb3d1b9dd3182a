"""The sizes past which work is refused. docs/performance.md gives the reasons."""

MAX_BINS = 1_000
MAX_COLUMNS = 1_000
#: Levels of one column, when `max_categories` is raised or None.
MAX_LEVELS = 100_000
#: Codes of one column, times those of the groups, under `subject`, `time` or `survey_weights`.
MAX_DESIGN_CODES = 3_300
#: The columns that `select_many` makes of one, besides that of the rarer answers.
MAX_ANSWERS = 50
#: Distinct texts in a column of a lazy frame that `select_many` or `date_cols` names. Each enters the query.
MAX_LOOKED_UP = 40_000
#: Cells of a contingency table that is laid out in full.
MAX_TABLE_CELLS = 1_000_000
#: The sum of the weights. Beyond it, rounding would show in G.
MAX_RECORDS = 10**12
#: Occupied cells over all the pairs of a matrix, which are kept in memory at a few bytes each.
MAX_COUNTED_CELLS = 10**9
