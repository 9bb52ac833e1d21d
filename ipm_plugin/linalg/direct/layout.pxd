# Where the entries of a sparse factor lie, and which of its columns and panels update which.


cdef struct Panel:
    Py_ssize_t values  # where its entries start
    Py_ssize_t rows  # where its rows start; the first `width` are its own columns
    Py_ssize_t updates  # where the list of the panels that update it starts
    Py_ssize_t top_updates  # where those of them start that lie in the top
    Py_ssize_t partial  # where its partial sum lies in each lane; NONE unless all threads share its lower updates
    int first, width, height
    int awaited  # the runs that must be factored before it
    int next_opened  # in the list of the run that opens it, or NONE
    bint takes_scatter


cdef struct Update:
    int source  # a panel
    int first, count  # the range of its rows that are columns of the target


cdef extern from "runs.h" nogil:
    ctypedef struct Link:
        int column, offset

    ctypedef struct Run:
        int first, end, length, constants, opens
        Py_ssize_t destinations


cdef struct Layout:
    # Where the entries of L lie. Indices are places in the elimination order.
    int size, parts
    int inner  # the places before the border, whose panels only collect the Schur complement
    int* order  # the node at each place
    # Groups 0 to parts − 1 are independent, and group `parts` is the top of the tree.
    int* group_columns  # the first sparse column of each group, and the end
    int* group_places  # the first place of each group's panels
    int* group_panels  # its first panel
    int* group_runs  # its first run
    # Columns: for a sparse one, its rows in L; for one in a panel, the positions there of its entries of K
    int* start
    int* row
    Run* run
    unsigned* destination  # of each product that is scattered, in the array of all entries
    # That array has the sparse columns, then a cache line for each group's products with the top, and then the panels.
    Py_ssize_t first_panel_entry
    # The constants are the entries of K in the panels, and then whole sparse columns other than leaves.
    int constants
    int* slot  # of each entry of K: in the array of entries, or else the constant NONE − 1 − slot, or NONE
    # Rows: their entries in the sparse columns that they gather from
    int* link_start
    Link* link
    Panel* panel
    int* sequence  # all panels, in the order in which they are begun
    int* top_panel  # with several parts, the panel of each place from group_places[parts] on
    int* panel_row
    Update* update
    Py_ssize_t panel_entries, partial_entries
    int tallest


cdef enum:
    STRIP = 8192  # entries of a panel that are assembled together, so that they stay in cache


cdef inline int strip_width(const Panel* panel) noexcept nogil:
    return max(STRIP // panel.height, 1)


cdef inline Py_ssize_t share_start(Py_ssize_t first, Py_ssize_t end, int part, int parts) noexcept nogil:
    return first + (end - first) * part // parts


cdef inline int panel_of_row(const Layout* layout, const Panel* panel, int i) noexcept nogil:
    """The panel that has row i of this panel of the top as a column."""
    return layout.top_panel[layout.panel_row[panel.rows + i] - layout.group_places[layout.parts]]


cdef inline int tile_start(const Panel* panel, int end) noexcept nogil:
    """A shared back substitution takes the rows in tiles, which halve towards the diagonal, where it must wait."""
    cdef int half = (end - panel.width) // 2
    return panel.width + half if half >= max(panel.width // 2, 32) else panel.width
