/* Sending what a route has written into the exchange's `out`, and problems. */
#ifndef REST_SERVER_REPLY_H
#define REST_SERVER_REPLY_H

#include "server/server.h"

/* Takes over the response; NULL stands for a lack of memory. */
enum MHD_Result reply_with(struct exchange *exchange, unsigned code, const char *type, struct MHD_Response *response);
/* Sends `out`, then its array, then all that `more` adds. */
enum MHD_Result reply_output(struct exchange *exchange, unsigned code, const char *type);
enum MHD_Result reply_json(struct exchange *exchange);
/* The same, but `more` runs only as the client reads. */
enum MHD_Result reply_stream(struct exchange *exchange, const char *type);

/* Ends the object that a sample is being written into, with its elements if it is an array. */
void output_end_sample(struct exchange *exchange, const hwt_sample *sample);
/* A whole object: the sample and the channel's description. */
void output_channel(struct exchange *exchange, const char *key, hwt_channel *channel, const hwt_sample *sample);

unsigned code_for(hwt_status status);
/* Writes the members of a problem. `status` may be HWT_OK for none. */
void put_problem(struct text *text, unsigned code, hwt_status status, const char *detail);
enum MHD_Result reply_problem(struct exchange *exchange, unsigned code, const char *format, ...) HWT_PRINTF(3, 4);
/* With a `code` of 0, the one that suits the error. */
enum MHD_Result reply_error(struct exchange *exchange, unsigned code, const hwt_error *error);
enum MHD_Result reply_short_of_memory(struct exchange *exchange);
enum MHD_Result reply_wrong_method(struct exchange *exchange, const char *allowed);
enum MHD_Result reply_preflight(struct exchange *exchange, const char *allowed);

extern const char problem_type[];

#endif
