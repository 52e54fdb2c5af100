#include "tools/ctpsim/run/event_queue.h"

#include <stdlib.h>

int event_queue_add(struct event_queue *event_queue, struct event event)
{
	size_t place = event_queue->count;

	if (event_queue->count == event_queue->room) {
		size_t room = 2 * event_queue->room + 64;
		struct event *heap =
			reallocarray(event_queue->heap, room, sizeof *heap);

		if (!heap)
			return -1;
		event_queue->heap = heap;
		event_queue->room = room;
	}
	for (;
	     place > 0 && event_queue->heap[(place - 1) / 2].when > event.when;
	     place = (place - 1) / 2)
		event_queue->heap[place] = event_queue->heap[(place - 1) / 2];
	event_queue->heap[place] = event;
	event_queue->count++;
	return 0;
}

bool event_queue_take(struct event_queue *event_queue, nanos until,
		      struct event *event)
{
	struct event *heap = event_queue->heap;
	size_t place = 0, child;

	if (event_queue->count == 0 || heap[0].when >= until)
		return false;
	*event = heap[0];
	event_queue->count--;
	for (; (child = 2 * place + 1) < event_queue->count; place = child) {
		if (child + 1 < event_queue->count &&
		    heap[child + 1].when < heap[child].when)
			child++;
		if (heap[child].when >= heap[event_queue->count].when)
			break;
		heap[place] = heap[child];
	}
	heap[place] = heap[event_queue->count];
	return true;
}

void event_queue_free(struct event_queue *event_queue)
{
	for (size_t i = 0; i < event_queue->count; i++)
		free(event_queue->heap[i].packet);
	free(event_queue->heap);
}
