/* Deciding whether a URL may be fetched. libcurl parses it once, so what is checked is what is asked for. */
#ifndef FIRMWARE_URL_H
#define FIRMWARE_URL_H

#include <curl/curl.h>
#include <services/firmware.h>

/* Zero it before url_parse, and give it to url_free whatever the result. */
struct url {
    CURLU *handle;
    char *text, *scheme, *host, *port;
    char *path; /* decoded */
};

/* `text` may be relative to `base`, if that is not NULL. Refuses what a server might read another way. */
hwt_status url_parse(struct url *url, const char *base, const char *text, hwt_error *error);
void url_free(struct url *url);

hwt_status url_check_source(const char *text, hwt_error *error);
hwt_status url_check_allowed(const struct url *url, const struct firmware_order *order, hwt_error *error);

#endif
