/* Linux 6.1 does not show the parameter err_chk in sysfs, so this also reads the places that can set it. */
#include "error_check.h"

#include <glob.h>
#include <stdio.h>
#include <string.h>

static bool is_true(const char *text)
{
    return *text && (strchr("1yYtT", *text) || strncasecmp(text, "on", 2) == 0);
}

/* Leaves `is_on` alone unless the file sets the parameter, as "vme_tsi148.err_chk=1" or in an "options" line. */
static void read_options(const char *path, bool *is_on)
{
    FILE *file = fopen(path, "re");
    char line[4096];
    while (file && fgets(line, sizeof line, file)) {
        line[strcspn(line, "#")] = '\0';
        const char *module = strstr(line, "vme_tsi148") ? strstr(line, "vme_tsi148") : strstr(line, "vme-tsi148");
        for (const char *at = module; at && (at = strstr(at, "err_chk")) != NULL;) {
            at += strlen("err_chk");
            *is_on = *at != '=' || is_true(at + 1);
        }
    }
    if (file) {
        fclose(file);
    }
}

bool kernel_reports_bus_errors(void)
{
    FILE *file = fopen("/sys/module/vme_tsi148/parameters/err_chk", "re");
    if (file) {
        const char value[] = {(char)fgetc(file), '\0'};
        fclose(file);
        return is_true(value);
    }
    bool is_on = false;
    glob_t found = {0};
    glob("/{usr/lib,lib,run,etc}/modprobe.d/*.conf", GLOB_BRACE, NULL, &found);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        read_options(found.gl_pathv[i], &is_on);
    }
    globfree(&found);
    read_options("/proc/cmdline", &is_on);
    return is_on;
}
