#include "harness.h"
#include "ioc.h"

#include <iocsh.h>

void side_define(void)
{
    load_definitions("hwtree.dbd", HWTREE_DBD_DIR);
    register_support();
}

void side_create(unsigned devices, unsigned channels)
{
    const char *path = NULL;
    FILE *config = scratch_file(&path);
    fprintf(config, "plugin_path = [ \"%s\" ];\ndevices = (\n", BENCH_PLUGINS);
    for (unsigned device = 0; device < devices; device++) {
        fprintf(config, "{ name = \"s%u\"; driver = \"bench-source\"; count = %u; },\n", device, channels);
    }
    fputs(");\n", config);
    fclose(config);
    char command[512];
    snprintf(command, sizeof command, "hwtreeLoad(\"%s\")", path);
    if (iocshCmd(command) != 0) {
        fail("%s failed", command);
    }
}

void side_print_channel(FILE *out, unsigned device, unsigned channel)
{
    fprintf(out, "field(DTYP, \"hwtree\") field(INP, \"@s%u.ch%u\")", device, channel);
}

void side_print_trigger(FILE *out)
{
    fputs("field(DTYP, \"hwtree\") field(INP, \"@s0.scan\")", out);
}

void side_started(void)
{
}
