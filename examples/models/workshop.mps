* How many tables and chairs to make from the wood and the hours at hand.
NAME          workshop
OBJSENSE
    MAX
ROWS
 N  profit
 L  wood
 L  hours
COLUMNS
    tables    profit    70             wood      4
    tables    hours     2
    chairs    profit    30             wood      1
    chairs    hours     1
RHS
    RHS       wood      100            hours     70
BOUNDS
 UP BND       chairs    60
ENDATA
