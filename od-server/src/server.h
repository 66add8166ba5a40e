/* What the library's files share. Their functions begin with odsi_, to stay clear of the firmware's. */
#ifndef ODS_SERVER_PRIVATE_H
#define ODS_SERVER_PRIVATE_H

#include <od_server.h>

enum { HEAD_SIZE = 12, CRC_SIZE = 4, REPLY_HEAD_SIZE = 7, RANGE_END = 0xFE, RANGE_COUNT = 3, LONGEST_TEXT = 255 };
enum kind { HELLO = 0x01, TRANSACTION, REPLY = 0x81, EVENT, CONFIRMATION };

enum status {
    DONE,
    WRONG_VERSION,
    MALFORMED,
    NO_HELLO,
    NO_APPLICATION,
    NO_INDEX,
    NO_SUB_INDEX,
    NOT_WRITABLE,
    WRONG_LENGTH,
    OUT_OF_RANGE,
    BUSY,
    REFUSED,
    TOO_LONG,
};

enum life { NONE, CREATED, INITIALIZING, ACTIVE, CRITICAL, SHUTTING_DOWN };

/* Sub-indices. Only those below SETTABLE_END can ever be set. */
enum { TYPE, NAME, VALUE, SETTABLE_END = 5, SUB_INDEX_END = 10 };
enum { ARRAY_COUNT = 2, ARRAY_MOST, ARRAY_ITEMS, ARRAY_CHANGED };
enum { ERROR_HISTORY = 3, ERROR_OLDEST, ERROR_COUNT };
enum { COMMAND_PREVIOUS = 3 };
enum { SWITCH_LIMIT = 3 };
enum { LINEAR_UNIT = 3, LINEAR_BITS, LINEAR_MIN, LINEAR_MAX, LINEAR_RAW_MIN, LINEAR_RAW_MAX };
enum { TRIP_LOWER = 2, TRIP_UPPER, TRIP_ENABLED, MONITOR_ADC, MONITOR_REPORT };
enum { DELTA_ENABLED = 3, DELTA_ABSOLUTE };
enum { APP_ID = 2, APP_PROTOCOLS, APP_COMMAND, APP_STATUS, APP_ERROR, APP_VERSION };

#define NO_COMMAND UINT32_C(0xFE1CFE1C)
enum { NO_STEP = 0xFE };

/* The range at 0x1000. */
enum { BASE_VERSION, BASE_APP_VERSION, BASE_ERROR, BASE_STATE, BASE_COMMAND, BASE_NAME, BASE_COUNT };

struct connection {
    bool greeted;
    uint32_t last_event;
    uint8_t *input;
    size_t input_length;
    bool heard; /* since the last tick */
    uint32_t heard_at;
};

/* What one transaction asks of one object. */
struct set {
    enum { SET_NONE, SET_CHECKING, SET_OPEN } stage;
    unsigned entries; /* a bit for each sub-index */
    uint64_t wanted[SETTABLE_END];
    uint16_t operation[SETTABLE_END];
    uint8_t *bytes;
    struct connection *asker; /* NULL once it is owed nothing */
    uint32_t id;
};

struct ods_object {
    const ods_def *def;
    struct app *app;
    uint16_t index;
    uint64_t entry[SUB_INDEX_END]; /* the numbers by sub-index; a double as its bits */
    uint8_t *bytes;                /* the one entry past the name that is no number */
    size_t length;
    struct set set;
    ods_object *adc;      /* of a monitor */
    uint64_t reference;   /* of a monitor: the raw value or the side that was last reported */
    struct app *governed; /* of an application object */
};

struct app {
    ods_server *server;
    const ods_application *def;
    ods_object *governor; /* its object in the generic application, which has none itself */
    ods_object *objects;  /* the three ranges, one after the other */
    size_t count;
    bool creating;
};

struct ods_server {
    const ods_board *board;
    void *context;
    uint32_t boot;
    struct app *apps; /* the generic one is first */
    size_t app_count;
    struct connection *connections;
    uint8_t *output; /* one frame */
    bool wants_restart;
};

/* ---- entry.c ---- */

enum { WIDTH = 0x0F, VARIABLE = 0x0F, SETTABLE = 0x10, IF_WRITABLE = 0x20, IS_BOOL = 0x40 };

/* The width and flags of an entry; 0 if there is none. */
unsigned odsi_layout(const ods_object *object, unsigned sub_index);
size_t odsi_entry_length(const ods_object *object, unsigned sub_index);
/* These two give the place after what they wrote. */
uint8_t *odsi_write_entry(uint8_t *to, const ods_object *object, unsigned sub_index);
uint8_t *odsi_write(uint8_t *to, uint64_t number, size_t width);
uint64_t odsi_read(const uint8_t *from, size_t width);
uint64_t odsi_bits_of(double real);
double odsi_real_of(uint64_t bits);
bool odsi_is_text(const char *text, size_t length);
/* Whether the entry may hold the number, whatever the object's other entries hold. */
bool odsi_in_range(const ods_object *object, unsigned sub_index, uint64_t value);

/* ---- frame.c ---- */

/* Sends the payload that lies in the server's output, up to `end`. */
bool odsi_send(ods_server *server, struct connection *connection, enum kind kind, uint32_t id, uint8_t *end);
/* Writes the head of a reply's payload, and gives the place of the results. */
uint8_t *odsi_begin_reply(ods_server *server, const struct connection *connection, enum status status,
                          unsigned operation);
void odsi_announce(const ods_object *object, unsigned sub_index);

/* ---- transaction.c ---- */

void odsi_transact(ods_server *server, struct connection *connection, uint32_t id, const uint8_t *payload,
                   size_t length);

/* ---- object.c ---- */

struct app *odsi_find_app(const ods_server *server, unsigned id);
/* Stores a number, and announces it if it is new. Gives whether it was. */
bool odsi_change(ods_object *object, unsigned sub_index, uint64_t value);
/* Whether ods_put would take it. */
bool odsi_can_put(const ods_object *object, uint64_t value);

/* ---- set.c ---- */

bool odsi_is_asked(const ods_object *object, unsigned sub_index);
/* Begins a set that has been accepted. */
void odsi_apply(ods_object *object);

/* ---- monitor.c ---- */

void odsi_restart_monitor(ods_object *monitor);
void odsi_run_monitors(const ods_object *adc);

/* ---- lifecycle.c ---- */

enum life odsi_life(const struct app *app);
bool odsi_is_hidden(const struct app *app);
bool odsi_takes_sets(const struct app *app);
/* Carries out the command in an application object's register. */
void odsi_obey(ods_object *application);
extern const ods_hooks odsi_generic_command;

/* ---- fill.c ---- */

struct pool {
    uint8_t *next;
    size_t left;
};

/* Zeroed and aligned; NULL when the pool is spent. */
void *odsi_take(struct pool *pool, size_t count, size_t size);
extern const char odsi_no_memory[];
/* Gives an object its first values. These two give the cause of a failure, or NULL. */
const char *odsi_fill(ods_object *object, struct pool *pool);
/* Once all objects of its application are filled. */
const char *odsi_bind_monitor(ods_object *monitor);

#endif
