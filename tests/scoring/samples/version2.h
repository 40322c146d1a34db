/* {"format": "exactR golden table", "version": 2, "function": "sqrt(x) / int", "dtype": "float64", "rows": 3, "spec": {"case": [{"int": 3, "x": "0.25"}], "digits": 60, "exact": true, "formula": "sqrt(x) / int", "grid": [{"int": 7, "x": [2, -1]}], "inputs": ["int", "x"], "name": "mine", "output": "both", "version": 2, "whole": ["int"]}, "budget": {"seconds": "60.0", "memory": "4294967296.0"}, "libraries": {"exactR": "0.1.0", "python-flint": "0.9.0", "gmpy2": "2.3.2", "numpy": "2.4.6"}} */
#ifndef GOLDEN_MINE_E8878029_H
#define GOLDEN_MINE_E8878029_H

#include <math.h>

#define GOLDEN_MINE_E8878029_ROWS 3

/* A result that was refused is NAN, and `reason` says why. */
static const struct golden_mine_e8878029_row {
    long row;
    const char *label;
    const char *method;
    const char *status;
    const char *reason;
    long long int_;
    double x;
    double value;
    const char *value_digits;
    const char *value_low;
    const char *value_high;
    const char *value_exact;
    double log;
    const char *log_digits;
    const char *log_low;
    const char *log_high;
} golden_mine_e8878029[GOLDEN_MINE_E8878029_ROWS] = {
    {0, "", "exact", "ok", "", 3, 0x1.0000000000000p-2 /* 0.25 */, 0x1.5555555555555p-3 /* 0.16666666666666666 */, "0.166666666666666666666666666666666666666666666666666666666667", "0.1666666666666666666666666666666666666666666666666666666666665", "0.1666666666666666666666666666666666666666666666666666666666675", "1/6", -0x1.cab0bfa2a2002p+0 /* -1.791759469228055 */, "-1.79175946922805500081247735838070227272299069218300470585537", "-1.791759469228055000812477358380702272722990692183004705855375", "-1.791759469228055000812477358380702272722990692183004705855365"},
    {1, "", "formula", "ok", "", 7, 0x1.0000000000000p+1 /* 2.0 */, 0x1.9dc22be484458p-3 /* 0.20203050891044216 */, "0.202030508910442149828812674887099725509953125053849724739526", "0.2020305089104421498288126748870997255099531250538497247395255", "0.2020305089104421498288126748870997255099531250538497247395265", "", -0x1.996e1ee73cbdcp+0 /* -1.5993365587753408 */, "-1.59933655877534065039673668271409144559933466240173356139905", "-1.599336558775340650396736682714091445599334662401733561399055", "-1.599336558775340650396736682714091445599334662401733561399045"},
    {2, "", "", "refused", "invalid: sqrt(x) / int at x = -1, int = 7 is complex: about 0.142857j. Write re(...) or im(...) around it for a part.", 7, -0x1.0000000000000p+0 /* -1.0 */, NAN, "", "", "", "", NAN, "", "", ""},
};

/* The first table to be included under a short name keeps it. */
#ifndef GOLDEN_MINE_H
#define GOLDEN_MINE_H
#define golden_mine golden_mine_e8878029
#define golden_mine_row golden_mine_e8878029_row
#define GOLDEN_MINE_ROWS GOLDEN_MINE_E8878029_ROWS
#endif

#endif
