#include "mailbox.h"

#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

enum { SCALAR_DEPTH = 100, ARRAY_DEPTH = 2 };

struct backlog {
    unsigned waiting;
    struct news *newest[NEWS_UNIT + 1]; /* of each kind of event, unless other news of the PV came after it */
};

bool mailbox_open(struct mailbox *mailbox, size_t pv_count)
{
    *mailbox = (struct mailbox){.lock = PTHREAD_MUTEX_INITIALIZER,
                                .fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK),
                                .backlogs = calloc(pv_count + 1, sizeof *mailbox->backlogs)};
    return mailbox->fd >= 0 && mailbox->backlogs;
}

void news_free(struct news *news)
{
    if (news) {
        free(news->data);
        free(news);
    }
}

void mailbox_close(struct mailbox *mailbox)
{
    while (mailbox->first) {
        news_free(mailbox_take(mailbox));
    }
    free(mailbox->backlogs);
    close(mailbox->fd);
}

static bool is_event(const struct news *news)
{
    return news->kind <= NEWS_UNIT && !news->ticket;
}

static void append(struct mailbox *mailbox, struct news *news)
{
    struct backlog *backlog = &mailbox->backlogs[news->pv];
    *(mailbox->first ? &mailbox->last->next : &mailbox->first) = news;
    mailbox->last = news;
    backlog->waiting++;
    if (is_event(news)) {
        backlog->newest[news->kind] = news;
    } else {
        backlog->newest[NEWS_VALUE] = NULL;
    }
}

void mailbox_post(struct mailbox *mailbox, const struct news *news, size_t size)
{
    struct news *copy = malloc(sizeof *copy);
    void *data = size ? malloc(size) : NULL;
    if (data) {
        memcpy(data, news->data, size);
    }
    pthread_mutex_lock(&mailbox->lock);
    const struct backlog *backlog = &mailbox->backlogs[news->pv];
    const bool is_full = backlog->waiting >= (news->count > 1 ? ARRAY_DEPTH : SCALAR_DEPTH);
    struct news *replaced = is_event(news) && is_full ? backlog->newest[news->kind] : NULL;
    if (!copy || (size && !data)) {
        mailbox->has_lost = true;
    } else {
        struct news *place = replaced ? replaced : copy;
        struct news *next = replaced ? replaced->next : NULL;
        void *older = replaced ? replaced->data : NULL;
        *place = *news;
        place->next = next;
        place->data = data;
        data = older;
        if (!replaced) {
            append(mailbox, copy);
            copy = NULL;
        }
    }
    eventfd_write(mailbox->fd, 1);
    pthread_mutex_unlock(&mailbox->lock);
    free(copy);
    free(data);
}

struct news *mailbox_take(struct mailbox *mailbox)
{
    pthread_mutex_lock(&mailbox->lock);
    struct news *news = mailbox->first;
    if (news) {
        struct backlog *backlog = &mailbox->backlogs[news->pv];
        mailbox->first = news->next;
        backlog->waiting--;
        if (is_event(news) && backlog->newest[news->kind] == news) {
            backlog->newest[news->kind] = NULL;
        }
    } else {
        eventfd_t unused = 0;
        eventfd_read(mailbox->fd, &unused);
    }
    pthread_mutex_unlock(&mailbox->lock);
    return news;
}

bool mailbox_has_lost(struct mailbox *mailbox)
{
    pthread_mutex_lock(&mailbox->lock);
    const bool has_lost = mailbox->has_lost;
    pthread_mutex_unlock(&mailbox->lock);
    return has_lost;
}
