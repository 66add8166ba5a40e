/* linux-gpib's calls, passed as lines to the test at port $GPIB_PORT, which plays the library and the bus.
 *
 * A call is "NAME ARGUMENT... HEX", and its answer "RESULT ERROR COUNT HEX".
 */
#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static _Thread_local int last_error;
static _Thread_local long last_count;

static int call(const char *name, const long *arguments, size_t count, const void *out, long out_count, void *in)
{
    const char *port = getenv("GPIB_PORT");
    const struct sockaddr_in address = {.sin_family = AF_INET,
                                        .sin_port = htons((uint16_t)strtol(port ? port : "0", NULL, 10)),
                                        .sin_addr = {htonl(INADDR_LOOPBACK)}};
    const int fd = socket(AF_INET, SOCK_STREAM, 0);
    FILE *test = connect(fd, (const struct sockaddr *)&address, sizeof address) == 0 ? fdopen(fd, "r+") : NULL;
    char *line = NULL;
    int result = strcmp(name, "ibdev") == 0 ? -1 : 0x8000;
    last_error = 7;
    if (!test) {
        close(fd);
        return result;
    }
    fputs(name, test);
    for (size_t i = 0; i < count; i++) {
        fprintf(test, " %ld", arguments[i]);
    }
    for (long i = 0; i <= out_count; i++) {
        fprintf(test, i == 0 ? " " : "%02x", i ? ((const unsigned char *)out)[i - 1] : 0);
    }
    fputs("\n", test);
    fflush(test);
    if (getline(&line, &(size_t){0}, test) > 0) {
        char *at = line;
        result = (int)strtol(at, &at, 10);
        last_error = (int)strtol(at, &at, 10);
        last_count = strtol(at, &at, 10);
        for (unsigned char *byte = in; in && at[1] != '\n'; at += 2) {
            *byte++ = (unsigned char)strtol((const char[]){at[1], at[2], '\0'}, NULL, 16);
        }
    }
    free(line);
    fclose(test);
    return result;
}

/* clang-format off */
#define PASS(out, out_count, in, ...) \
    return call(__func__, (const long[]){__VA_ARGS__}, sizeof((const long[]){__VA_ARGS__}) / sizeof(long), out, out_count, in)
#define PLAIN(name) int name(int device) { PASS(NULL, 0, NULL, device); }
#define SETTING(name) int name(int device, int value) { PASS(NULL, 0, NULL, device, value); }

PLAIN(ibclr) PLAIN(ibtrg) PLAIN(ibloc) PLAIN(ibsic)
SETTING(ibonl) SETTING(ibtmo) SETTING(ibeot) SETTING(ibeos) SETTING(ibsre) SETTING(ibcac) SETTING(ibgts)

int ibdev(int board, int pad, int sad, int timeout, int eoi, int eos) { PASS(NULL, 0, NULL, board, pad, sad, timeout, eoi, eos); }
int ibconfig(int device, int option, int value) { PASS(NULL, 0, NULL, device, option, value); }
int ibwrt(int device, const void *bytes, long count) { PASS(bytes, count, NULL, device); }
int ibcmd(int device, const void *bytes, long count) { PASS(bytes, count, NULL, device); }
int ibrd(int device, void *bytes, long count) { PASS(NULL, 0, bytes, device, count); }
int ibrsp(int device, char *status_byte) { PASS(NULL, 0, status_byte, device); }
int iblines(int device, short *lines) { PASS(NULL, 0, lines, device); }
int ThreadIberr(void) { return last_error; }
long ThreadIbcntl(void) { return last_count; }
/* clang-format on */
