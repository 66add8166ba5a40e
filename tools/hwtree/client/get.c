/* `hwtree get` and `hwtree watch` */
#include "client/http.h"
#include "client/print.h"

#include <stdlib.h>
#include <string.h>

static json_t *ask_channel(struct client *client, const char *name, bool fresh)
{
    char *path = client_path(client, "/api/v1/channels/", name, fresh ? "?fresh=true" : "");
    json_t *sample = client_request(client, "GET", path, NULL);
    free(path);
    return sample;
}

static bool get_one(struct client *client, const char *name, bool fresh)
{
    json_t *sample = ask_channel(client, name, fresh);
    if (sample) {
        print_sample(sample, client->json, false);
    }
    json_decref(sample);
    return sample != NULL;
}

/* NULL, with the reason printed, also if nothing matches. */
static json_t *ask_page(struct client *client, const char *glob, const char *paging)
{
    char *path = client_path(client, "/api/v1/channels?match=", glob, paging);
    json_t *page = client_request(client, "GET", path, NULL);
    free(path);
    if (page && json_integer_value(json_object_get(page, "total")) == 0) {
        fail("no channel matches '%s'", glob);
        json_decref(page);
        return NULL;
    }
    return page;
}

static bool get_matching(struct client *client, const char *glob, bool fresh)
{
    bool good = true;
    json_int_t offset = 0;
    do {
        char paging[48];
        snprintf(paging, sizeof paging, "&offset=%lld", offset);
        json_t *page = ask_page(client, glob, paging);
        const json_t *channels = json_object_get(page, "channels");
        for (size_t i = 0; i < json_array_size(channels); i++) {
            if (fresh) {
                good = get_one(client, text_in(json_array_get(channels, i), "name"), true) && good;
            } else {
                print_sample(json_array_get(channels, i), client->json, false);
            }
        }
        good = good && page;
        offset = json_integer_value(json_object_get(page, "next"));
        json_decref(page);
    } while (offset > 0);
    return good;
}

static int get(const struct arguments *arguments)
{
    const bool fresh = flag_value(arguments, "fresh") != NULL;
    struct client client;
    bool good = true;
    if (!client_open(&client, arguments)) {
        return EXIT_FAILED;
    }
    for (const char **name = arguments->words; *name; name++) {
        good = (strpbrk(*name, "*?") ? get_matching(&client, *name, fresh) : get_one(&client, *name, fresh)) && good;
    }
    client_close(&client);
    return good ? EXIT_DONE : EXIT_FAILED;
}

struct watcher {
    bool json;
    unsigned long long left; /* 0 for no limit */
};

static bool show_event(void *context, const json_t *event)
{
    struct watcher *watcher = context;
    print_sample(event, watcher->json, true);
    return fflush(stdout) == 0 && (watcher->left == 0 || --watcher->left > 0);
}

static int watch(const struct arguments *arguments)
{
    const char *count = flag_value(arguments, "count");
    struct watcher watcher = {.left = count ? strtoull(count, NULL, 10) : 0};
    if (count && (count[strspn(count, "0123456789")] || watcher.left == 0)) {
        return usage_error(arguments->command, "--count needs a whole number above 0, not '%s'", count);
    }
    struct client client;
    if (!client_open(&client, arguments)) {
        return EXIT_FAILED;
    }
    watcher.json = client.json;
    char *path = format_text("/api/v1/events?");
    bool good = true;
    for (const char **name = arguments->words; good && *name; name++) {
        /* The stream would pass over a misspelt name in silence. */
        json_t *found =
            strpbrk(*name, "*?") ? ask_page(&client, *name, "&limit=1") : ask_channel(&client, *name, false);
        char *start = format_text("%s%smatch=", path, name == arguments->words ? "" : "&");
        good = found != NULL;
        json_decref(found);
        free(path);
        path = client_path(&client, start, *name, "");
        free(start);
    }
    good = good && client_stream(&client, path, show_event, &watcher);
    free(path);
    client_close(&client);
    return good ? EXIT_DONE : EXIT_FAILED;
}

static const struct flag get_flags[] = {CLIENT_FLAGS, {"fresh", NULL, "ask the device, not the last sample"}, {0}};
static const struct flag watch_flags[] = {CLIENT_FLAGS, {"count", "N", "end after N samples"}, {0}};

const struct command get_command = {"get",     "NAME...", 1, SIZE_MAX, "Show channels of a running server; takes globs",
                                    get_flags, get};
const struct command watch_command = {"watch",     "NAME...", 1, SIZE_MAX, "Show channels as they change; takes globs",
                                      watch_flags, watch};
