/* What libca's threads have to tell the lane, in order. Safe in any thread. */
#ifndef CA_MAILBOX_H
#define CA_MAILBOX_H

#include <db_access.h>
#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum news_kind {
    NEWS_VALUE,
    NEWS_PROPERTIES,
    NEWS_DESCRIPTION,
    NEWS_UNIT,
    NEWS_PUT_DONE,
    NEWS_NOT_SENT,
    NEWS_DISCONNECTED,
    NEWS_MUTE,
    NEWS_WARNING,
};

struct news {
    struct news *next;
    enum news_kind kind;
    unsigned pv;
    unsigned ticket; /* of the request that it answers; 0 if none */
    int status;      /* an ECA code. There is data only with ECA_NORMAL */
    long type;       /* a DBR type */
    size_t count;
    size_t capacity;               /* the most elements that the PV holds */
    char message[MAX_STRING_SIZE]; /* the record's AMSG */
    void *data;
};

struct mailbox {
    pthread_mutex_t lock;
    int fd; /* readable while there is news */
    struct news *first, *last;
    struct backlog *backlogs; /* one for each PV */
    bool has_lost;
};

bool mailbox_open(struct mailbox *mailbox, size_t pv_count);
void mailbox_close(struct mailbox *mailbox);
/* Copies `news`, and `size` bytes of its data. Once a few of a PV's events wait, the newest is replaced. */
void mailbox_post(struct mailbox *mailbox, const struct news *news, size_t size);
/* The caller frees it with news_free. NULL if there is none. */
struct news *mailbox_take(struct mailbox *mailbox);
void news_free(struct news *news);
/* Whether news was dropped for want of memory. */
bool mailbox_has_lost(struct mailbox *mailbox);

#endif
