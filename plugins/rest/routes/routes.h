/* The routes, and what several of them share. */
#ifndef REST_ROUTES_ROUTES_H
#define REST_ROUTES_ROUTES_H

#include "server/server.h"

/* channels.c */
enum MHD_Result serve_channels(struct exchange *exchange);
/* Gives 0, or the status of the refusal. A failure suggests a name only if asked to, as that is slow. */
unsigned find_channel(struct exchange *exchange, const char *name, enum access access, bool suggests,
                      hwt_channel **channel, hwt_error *error);

/* requests.c */
enum MHD_Result serve_channel(struct exchange *exchange);
enum MHD_Result serve_write(struct exchange *exchange);
enum MHD_Result serve_bulk(struct exchange *exchange);

/* raw.c */
enum MHD_Result reply_raw(struct exchange *exchange, const hwt_sample *sample);

/* devices.c */
enum MHD_Result serve_tree(struct exchange *exchange);
enum MHD_Result serve_devices(struct exchange *exchange);
enum MHD_Result serve_device(struct exchange *exchange);
enum MHD_Result serve_log(struct exchange *exchange);
/* Gives 0, or the status of the refusal. */
unsigned find_device(struct exchange *exchange, hwt_device **device, hwt_error *error);
/* "OWNER.SUFFIX"; NULL if there is none. */
hwt_channel *channel_of(hwt_tree *tree, const char *owner, const char *suffix);
/* Writes the members "name", "state" and, if the client may read it, "reason". */
void put_state(struct exchange *exchange, const hwt_device *device);

/* messages.c */
enum MHD_Result serve_messages(struct exchange *exchange);
enum MHD_Result serve_send(struct exchange *exchange);

/* status.c */
enum MHD_Result serve_server(struct exchange *exchange);
enum MHD_Result serve_health(struct exchange *exchange);
enum MHD_Result serve_readiness(struct exchange *exchange);

/* files.c */
enum MHD_Result serve_page(struct exchange *exchange);
enum MHD_Result serve_openapi(struct exchange *exchange);

enum MHD_Result serve_history(struct exchange *exchange);
enum MHD_Result serve_events(struct exchange *exchange);
enum MHD_Result serve_metrics(struct exchange *exchange);

/* Subscribes to each device's news of its channels. False when memory is short. */
bool subscribe_to_growth(hwt_consumer *consumer, hwt_tree *tree, void *context);

#endif
