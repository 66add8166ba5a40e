/* `hwtree firmware` */
#include "client/http.h"
#include "client/print.h"

#include <pthread.h>
#include <semaphore.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

enum { LOOK_EVERY_NS = 50 * 1000 * 1000, BAR_WIDTH = 30, TEXT_SIZE = 200 };

/* The reply comes only at the end, so a second connection looks at the progress meanwhile. */
struct follower {
    struct client client;
    char *path;
    pthread_t thread;
    sem_t ended;
    bool is_terminal;
    int percent; /* as last shown; -1 before that */
    char text[TEXT_SIZE];
};

static void draw_bar(int percent, const char *text)
{
    struct winsize window = {0};
    ioctl(STDERR_FILENO, TIOCGWINSZ, &window);
    const int room = (window.ws_col ? window.ws_col : 80) - BAR_WIDTH - 9;
    char bar[BAR_WIDTH + 1] = "";
    for (int i = 0; i < BAR_WIDTH; i++) {
        bar[i] = i < percent * BAR_WIDTH / 100 ? '#' : '.';
    }
    fprintf(stderr, "\r[%s] %3d%% %.*s\033[K", bar, percent, room > 0 ? room : 0, text);
}

static void show(struct follower *follower, int percent, const char *words)
{
    char text[TEXT_SIZE];
    hwt_escape(text, sizeof text, words, strlen(words));
    const bool is_news = strcmp(text, follower->text) != 0;
    if (follower->is_terminal && (is_news || percent != follower->percent)) {
        draw_bar(percent, text);
    } else if (!follower->is_terminal && (is_news || percent / 10 != follower->percent / 10)) {
        fprintf(stderr, "%3d%% %s\n", percent, text);
    }
    follower->percent = percent;
    memcpy(follower->text, text, sizeof text);
}

static const json_t *value_of(const json_t *page, const char *last_part)
{
    const json_t *channels = json_object_get(page, "channels");
    for (size_t i = 0; i < json_array_size(channels); i++) {
        const char *dot = strrchr(text_in(json_array_get(channels, i), "name"), '.');
        if (dot && strcmp(dot + 1, last_part) == 0) {
            return json_object_get(json_array_get(channels, i), "value");
        }
    }
    return NULL;
}

/* Any other stage is the result of an update, perhaps of an earlier one. */
static bool is_under_way(const char *stage)
{
    return stage && (!strcmp(stage, "fetching") || !strcmp(stage, "flashing") || !strcmp(stage, "restarting"));
}

static bool has_ended(struct follower *follower)
{
    const hwt_time next = hwt_now() + LOOK_EVERY_NS;
    const struct timespec until = {next / 1000000000, next % 1000000000};
    return sem_clockwait(&follower->ended, CLOCK_MONOTONIC, &until) == 0;
}

static void *follow(void *context)
{
    struct follower *follower = context;
    while (!has_ended(follower)) {
        json_t *page = client_peek(&follower->client, follower->path);
        const char *status = json_string_value(value_of(page, "status"));
        if (status && is_under_way(json_string_value(value_of(page, "stage")))) {
            show(follower, (int)json_number_value(value_of(page, "progress")), status);
        }
        json_decref(page);
    }
    return NULL;
}

/* Before anything else is printed, so that it gets a line of its own. */
static void stop_following(void *context, bool succeeded)
{
    struct follower *follower = context;
    sem_post(&follower->ended);
    pthread_join(follower->thread, NULL);
    if (succeeded) {
        show(follower, 100, "done");
    }
    if (follower->is_terminal && follower->percent >= 0) {
        fputc('\n', stderr);
    }
}

static json_t *send_and_follow(struct client *client, const struct arguments *arguments, const char *path,
                               const json_t *body)
{
    struct follower follower = {.is_terminal = isatty(STDERR_FILENO), .percent = -1};
    client_twin(&follower.client, client);
    follower.path = client_path(client, "/api/v1/channels?match=", arguments->words[0], ".sys.firmware.*");
    sem_init(&follower.ended, 0, 0);
    const int problem = pthread_create(&follower.thread, NULL, follow, &follower);
    json_t *reply = NULL;
    if (problem) {
        fail("cannot start a thread: %s", strerror(problem));
    } else {
        reply = client_request_then(client, "POST", path, body, stop_following, &follower);
    }
    sem_destroy(&follower.ended);
    free(follower.path);
    client_close(&follower.client);
    return reply;
}

/* The server has another working directory. A name that is no file here is left for it to find in its sources. */
static char *place_of(const char *meta)
{
    char *real = *meta == '/' ? NULL : realpath(meta, NULL);
    return real ? real : must(strdup(meta));
}

static bool takes_firmware(struct client *client, const char *device, const char *messages_path)
{
    json_t *answer = client_request(client, "GET", messages_path, NULL);
    const json_t *messages = json_object_get(answer, "messages");
    bool takes = false;
    for (size_t i = 0; i < json_array_size(messages); i++) {
        takes = takes || strcmp(text_in(json_array_get(messages, i), "name"), "FIRMWARE") == 0;
    }
    if (answer && !takes) {
        fail("the driver of '%s' cannot update firmware", device);
    }
    json_decref(answer);
    return takes;
}

static int update_firmware(const struct arguments *arguments)
{
    const char *device = arguments->words[0];
    char *meta = place_of(arguments->words[1]);
    json_t *body = json_pack("{s:s, s:s, s:[s, s*]}", "message", "FIRMWARE", "id", "", "parameters", meta,
                             flag_value(arguments, "dry-run") ? "dry-run" : NULL);
    free(meta);
    if (!body) {
        return fail("the path of the meta-information file is not UTF-8");
    }
    struct client client;
    if (!client_open(&client, arguments)) {
        json_decref(body);
        return EXIT_FAILED;
    }
    char *path = client_path(&client, "/api/v1/devices/", device, "/messages");
    json_t *reply = takes_firmware(&client, device, path) ? send_and_follow(&client, arguments, path, body) : NULL;
    const int status = reply ? EXIT_DONE : EXIT_FAILED;
    if (reply && client.json) {
        print_json(reply);
        putchar('\n');
    } else if (reply) {
        print_plain(text_in(reply, "reply"));
        putchar('\n');
    }
    json_decref(reply);
    json_decref(body);
    free(path);
    client_close(&client);
    return status;
}

static const struct flag flags[] = {
    CLIENT_FLAGS, {"dry-run", NULL, "fetch and verify the images, and leave the device alone"}, {0}};

const struct command firmware_command = {
    "firmware", "DEVICE META.xml", 2, 2, "Update a device's firmware, and show the progress", flags, update_firmware};
