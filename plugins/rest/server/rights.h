/* Who may read and write what. */
#ifndef REST_SERVER_RIGHTS_H
#define REST_SERVER_RIGHTS_H

#include "settings.h"

enum { SHORTEST_SECRET = 16, LONGEST_SECRET = 256 };

/* Lists of globs. What may be written may also be read. */
struct rights {
    const char *name; /* NULL for a client with no token */
    hwt_list read, write;
};

struct token {
    struct rights rights;
    unsigned char secret[LONGEST_SECRET + 1]; /* padded with zeros */
    char *line;                               /* holds the name and the globs */
    const char **globs;
    unsigned line_number;
};

struct tokens {
    struct token *items;
    size_t count;
    bool is_exposed; /* the file is open to all users */
};

/* No message holds a secret. */
hwt_status tokens_read(struct tokens *tokens, const char *path, hwt_error *error);
/* HWT_NOT_FOUND for a glob that fits no channel. */
hwt_status tokens_find_fault(const struct tokens *tokens, const char *path, hwt_tree *tree, hwt_error *error);
void tokens_free(struct tokens *tokens);
/* Takes the same time whatever the secrets are. NULL if none fits. */
const struct rights *tokens_match(const struct tokens *tokens, const char *secret);

void rights_of_strangers(struct rights *rights, const struct settings *settings, bool on_loopback);
bool globs_match(hwt_list globs, const hwt_channel *channel);
/* Whether a device that describes itself might bring a channel that fits one. */
bool globs_may_fit_later(hwt_list globs, const hwt_tree *tree);
/* Whether it fits a channel, now or perhaps later. */
bool glob_may_fit(hwt_tree *tree, const char *glob);
bool may_read(const struct rights *rights, const hwt_channel *channel);
bool may_read_all(const struct rights *rights);
/* Some channel of it, or of a device on it. */
bool may_see(const struct rights *rights, const hwt_device *device);

#endif
