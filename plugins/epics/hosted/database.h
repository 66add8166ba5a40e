/* The hosted IOC's database: definitions, generated records and the site's own files. */
#ifndef EPICS_DATABASE_H
#define EPICS_DATABASE_H

#include "records/generate.h"

/* An entry of the adapter's `databases`. */
struct site_file {
    const char *file;
    const char *macros;
};

struct database {
    struct generation generation;
    hwt_list site_files;
    const char *access_security;
    bool pvaccess;
};

/* For the IOC itself, once. Errors go to the generation's findings. Gives the number of generated records. */
size_t database_build(const struct database *database);

/* Builds it in a scratch database, to find what iocInit would refuse and the links that are bad. */
void database_rehearse(const struct database *database);

/* Lends pdbbase the definitions, and no more, until scratch_close, which must follow either way. False if the
 * process has a database already, or they cannot be loaded. */
bool scratch_open(const struct database *database);
void scratch_close(bool opened);

#endif
