/* What ctpc is told about clients. */
#ifndef PLUGIN_ENGINE_CLIENTS_DESCRIBE_CLIENTS_H
#define PLUGIN_ENGINE_CLIENTS_DESCRIBE_CLIENTS_H

#include "plugin/engine/report/describe.h"

struct service;

/**
 * Calls `sink` with the totals and with one page of the clients, the next page
 * each time. Says nothing on a node without `allow`, or for a NULL service.
 */
void describe_clients(struct service *service, nanos now, describe_sink *sink,
		      void *context);

#endif
