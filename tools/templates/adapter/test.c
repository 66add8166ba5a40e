/* A write to a channel must reach the file. ctest runs this in the build folder. */
#include "testing.h"

static const char path[] = "samples.csv.simulated";

static bool file_holds(const char *text)
{
    char content[4096] = "";
    FILE *file = fopen(path, "r");
    if (file) {
        content[fread(content, 1, sizeof content - 1, file)] = '\0';
        fclose(file);
    }
    return strstr(content, text) != NULL;
}

int main(int argc, char **argv)
{
    remove(path);
    start(argc > 1 ? argv[1] : NULL, HWT_LOG_INFO);
    set("demo.level", "2.5");
    hwt_error_set(&error, HWT_TIMEOUT, "the sample did not reach %s", path);
    for (const hwt_time deadline = hwt_after(PATIENCE); !file_holds(",demo.level,2.5,ok\n");) {
        retry_until(deadline);
    }
    stop();
}
