/* What a board has, as walked or as cached. Nothing here touches the bus. */
#ifndef OD_BOARD_DICTIONARY_H
#define OD_BOARD_DICTIONARY_H

#include <hwtree/od.h>

enum object_type {
    OD_VERSION = 1,
    OD_STRING,
    OD_DATA,
    OD_ERROR,
    OD_STATE,
    OD_COMMAND,
    OD_DAC,
    OD_ADC,
    OD_TRIP,
    OD_DELTA,
    OD_GROUP_SWITCH,
    OD_NUMBER_SWITCH,
    OD_CONFIGURATION,
    OD_FLOAT64,
    OD_ID8,
    OD_ID16,
    OD_APPLICATION,
    OD_END = 0xFE,
};

/* Sub-indices. */
enum { SUB_TYPE, SUB_NAME, SUB_VALUE, SUB_COUNT = 10 };
enum { ARRAY_COUNT = 2, ARRAY_MOST, ARRAY_ITEMS, ARRAY_CHANGED };
enum { ERROR_HISTORY = 3, ERROR_OLDEST, ERROR_COUNT };
enum { COMMAND_PREVIOUS = 3 };
enum { LINEAR_UNIT = 3, LINEAR_BITS, LINEAR_MIN, LINEAR_MAX, LINEAR_RAW_MIN, LINEAR_RAW_MAX };
enum { TRIP_LOWER = 2, TRIP_UPPER, TRIP_ENABLED };
enum { DELTA_ENABLED = 3, DELTA_ABSOLUTE };
enum { MONITOR_ADC = 5, MONITOR_REPORT };
enum { SWITCH_LIMIT = 3 };
enum { APP_ID = 2, APP_PROTOCOLS, APP_COMMAND, APP_STATUS, APP_ERROR, APP_VERSION };

enum { STATUS_NONE, STATUS_CREATED, STATUS_INITIALIZING, STATUS_ACTIVE, STATUS_CRITICAL, STATUS_SHUTDOWN };

enum { WIDTH_TEXT = 100, WIDTH_BYTES };
enum { MOST_OBJECTS = 50000, MOST_APPLICATIONS = 256, MOST_VIEWS = 8, PART_SIZE = 64, PROBLEM_SIZE = 280 };

struct layout {
    const char *folder;        /* the type's part of a channel's name */
    uint8_t widths[SUB_COUNT]; /* by sub-index; 0 where there is no entry */
    unsigned describing;       /* a bit for each entry that shapes the channels */
    unsigned signalling;       /* a bit for each that tells something only as an event */
};

struct object {
    struct application *application;
    const struct layout *layout; /* NULL if the object is skipped */
    unsigned type;
    uint16_t index;
    const char *name;
    char part[PART_SIZE]; /* of its channels' names */
    uint64_t values[SUB_COUNT];
    uint8_t *bytes; /* its one text or array */
    size_t length, room;

    struct object *adc;           /* of a monitor */
    struct object *next_monitor;  /* from an ADC through its monitors */
    struct application *controls; /* of an application object */

    int rows[MOST_VIEWS];
    bool has_report; /* of a monitor: MONITOR_REPORT is known */
    bool is_stale;   /* must be fetched again */
    bool is_fetched; /* and not yet shown */
    bool was_shown;
    bool is_changing;    /* its channels may not be declared as the board has it now */
    unsigned reshapings; /* how often a fetch found a describing entry changed */
};

struct application {
    uint8_t id;
    struct object *control;  /* NULL for the generic one */
    struct object **objects; /* by rising index */
    size_t count, room;
    bool is_walked;
    bool is_hidden;
    unsigned status_changes;
};

struct dictionary {
    void *(*allocate)(void *owner, size_t size); /* zeroed, or NULL; freed by the owner */
    void *owner;
    struct application *applications[MOST_APPLICATIONS];
    size_t object_count;
    char problem[PROBLEM_SIZE]; /* after a function here has given NULL or false */
};

/* dictionary.c */
bool dictionary_begin(struct dictionary *dictionary);
struct object *dictionary_add(struct dictionary *dictionary, struct application *application, unsigned index,
                              unsigned type, const char *name);
struct object *dictionary_at(const struct application *application, unsigned index);
struct object *dictionary_named(const struct application *application, unsigned type, const char *name);
bool dictionary_store(struct dictionary *dictionary, struct object *object, unsigned sub, const void *bytes,
                      size_t length);
/* Whether its entries agree with each other. */
bool dictionary_check(struct dictionary *dictionary, const struct object *object);
/* Once an application has all its objects: names them, and ties monitors to ADCs and controls to applications. */
bool dictionary_link(struct dictionary *dictionary, struct application *application);
bool dictionary_refuse(struct dictionary *dictionary, const struct object *object, const char *format, ...)
    HWT_PRINTF(3, 4);
/* The ADC or DAC whose range gives this object's values their meaning, or else the object itself. */
const struct object *converter_of(const struct object *object);
unsigned application_status(const struct application *application);
const char *application_part(const struct application *application);
double as_float(uint64_t bits);

/* names.c: sets `part` for all of an application's objects. */
bool names_assign(struct dictionary *dictionary, struct application *application);

/* linear.c, for an ADC or a DAC. */
const char *linear_unit(const struct object *linear); /* NULL if it is unknown */
double linear_value(const struct object *linear, uint64_t raw);
/* The nearest raw value; false if `value` is outside the range. */
bool linear_raw(const struct object *linear, double value, uint64_t *raw);
/* Units for each raw step; negative if the value falls as the raw one rises. */
double linear_step(const struct object *linear);
/* Unit, limits and precision. */
void linear_describe(const struct object *linear, hwt_channel_def *def);

#endif
