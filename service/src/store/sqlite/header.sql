-- What must be set before a file has any table.

-- SQLite makes four system calls to store a page. Larger pages suit digits and parts, and smaller ones suit jobs.
PRAGMA page_size = 16384;
PRAGMA auto_vacuum = INCREMENTAL;
-- "Ludo"
PRAGMA application_id = 0x4c75646f;
