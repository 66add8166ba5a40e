hwtree_plugin(od-stream.model ${CMAKE_CURRENT_LIST_DIR}/model.c)
